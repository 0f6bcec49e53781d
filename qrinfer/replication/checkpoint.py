"""Finished batches in one SQLite file, whose transactions make each write atomic."""

import json
import os
import sqlite3
from pathlib import Path
from typing import Any, Self

from qrinfer.errors import DataError

VERSION = 1


class Checkpoint:
    """A study's store of batches. Without a path it keeps nothing."""

    def __init__(self, path: str | os.PathLike[str] | None, study: dict[str, Any]) -> None:
        self._path, self._study = path, json.loads(json.dumps(study))
        self._database: sqlite3.Connection | None = None

    def __enter__(self) -> Self:
        if self._path is None:
            return self
        try:
            Path(self._path).parent.mkdir(parents=True, exist_ok=True)
            self._database = sqlite3.connect(self._path, isolation_level=None)
            self._open(self._database)
        except (sqlite3.Error, OSError, DataError) as error:
            self.__exit__()
            raise DataError(
                f"Cannot use the checkpoint {self._path}: {error}. Give another path, or delete "
                "the file to start afresh."
            ) from None
        return self

    def __exit__(self, *details: object) -> None:
        if self._database is not None:
            self._database.close()

    def _open(self, database: sqlite3.Connection) -> None:
        database.execute("BEGIN IMMEDIATE")
        if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
            database.execute("CREATE TABLE study (version INTEGER, description TEXT)")
            database.execute("CREATE TABLE batches (key TEXT PRIMARY KEY, records TEXT)")
            database.execute("INSERT INTO study VALUES (?, ?)", (VERSION, json.dumps(self._study)))
        database.execute("COMMIT")
        version, text = database.execute("SELECT version, description FROM study").fetchone()
        if version != VERSION:
            raise DataError(f"it has format version {version}, which needs a newer qrinfer")
        stored = json.loads(text)
        words = {"seed": "seed", "cells": "designs or sample sizes", "study": "methods or code"}
        if changed := [word for key, word in words.items() if stored[key] != self._study[key]]:
            raise DataError(f"it belongs to a different study (other {'; '.join(changed)})")

    def load(self) -> dict[str, str]:
        """Return the stored batches by key."""
        if self._database is None:
            return {}
        return dict(self._database.execute("SELECT key, records FROM batches"))

    def save(self, key: str, records: str) -> None:
        """Store one batch."""
        if self._database is not None:
            self._database.execute("INSERT OR REPLACE INTO batches VALUES (?, ?)", (key, records))
