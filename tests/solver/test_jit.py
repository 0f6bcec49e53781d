"""Compiling and caching, in fresh processes on a copy of the solver."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qrinfer

PREPARE = "from qrinfer.solver import Solver; Solver([[1.0], [2.0]])"
SOLVE = "from qrinfer.solver import solve; print(solve([1, 9, 4], [1, 1, 1], 0.5))"


@pytest.fixture
def run(tmp_path):
    package = tmp_path / "qrinfer"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(qrinfer.__file__).parent, package, ignore=ignore)
    (package / "__init__.py").write_text("")

    def run(code, cache):
        folders = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(cache))
        command, env = [sys.executable, "-c", code], os.environ | folders
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True
        )

    return run


def test_it_works_where_no_cache_folder_is_writable(run, tmp_path):
    blocker = tmp_path / "qrinfer" / "solver" / "__pycache__"
    blocker.write_text("")  # Even the superuser cannot make a folder inside a file.
    done = run(SOLVE, blocker / "cache")
    assert done.stdout == "[4.]\n"
    assert done.stderr.count("compiling") == 1
    assert not list(tmp_path.rglob("*.nbi"))


def test_only_the_first_run_compiles(run, tmp_path):
    assert "compiling" in run(PREPARE, tmp_path / "cache").stderr
    assert run(PREPARE, tmp_path / "cache").stderr == ""
