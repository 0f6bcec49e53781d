"""The shipped plugins, whether or not they are installed."""

import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import qrinfer as qi

FOLDERS = sorted((Path(__file__).parents[2] / "plugins").glob("*/pyproject.toml"))


@pytest.fixture(scope="module")
def shipped():
    """Register from source each plugin that is not installed; map packages to their folders."""
    installed, added, folders = set(qi.methods()["package"]), [], {}
    with pytest.MonkeyPatch.context() as patch:
        for file in FOLDERS:
            project = tomllib.loads(file.read_text())["project"]
            folders[project["name"]] = file.parent
            if project["name"] not in installed:
                patch.syspath_prepend(file.parent)
                added += map(import_module, project["entry-points"]["qrinfer"].values())
    for module in added:
        qi.register(module)
    yield folders
    for module in added:
        qi.unregister(module)
