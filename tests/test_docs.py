"""Run the manual. A ``text`` block straight after a ``python`` block must be what it prints."""

import contextlib
import io
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from matplotlib import pyplot as plt

import qrinfer as qi
from qrinfer import registry
from qrinfer.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r'^```(?P<kind>python|console|\w+ title="(?P<file>[^"]+)")\n(?P<code>.*?)^```\n'
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


def run_block(block, scope):
    """Yield what each step printed, with what the page shows."""
    if block["file"]:
        Path(block["file"]).write_text(block["code"])
    elif block["kind"] == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], scope)
        yield printed.getvalue(), block["shown"]
    else:
        for step in block["code"].split("$ qrinfer ")[1:]:
            command, _, shown = step.replace("\\\n", "").partition("\n")
            result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
            assert result.exit_code == 0, result.output
            yield result.stdout, shown


@pytest.mark.filterwarnings("ignore::qrinfer.QrinferWarning")
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if BLOCK.search(p.read_text())],
    ids=lambda p: str(p.relative_to(ROOT)),
)
def test_a_page_runs_and_prints_what_it_shows(page, request, tmp_path, monkeypatch):
    blocks = list(BLOCK.finditer(page.read_text()))
    if any(re.search(r"[\" ]data/", block["code"]) for block in blocks):
        (tmp_path / "data").symlink_to(request.getfixturevalue("shared_data"))
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "__main__"}
    try:
        for block in blocks:
            for printed, shown in run_block(block, scope):
                assert not shown or printed.split() == shown.split(), printed
    finally:
        plt.close("all")
        for plugin in registry.registered():
            qi.unregister(plugin)


def test_the_readmes_first_command_prints_what_it_shows():
    pattern = r"&& qrinfer (.*?)\n```\n\n```text\n(.*?)```"
    command, shown = re.search(pattern, (ROOT / "README.md").read_text(), re.DOTALL).groups()
    assert CliRunner().invoke(main, shlex.split(command)).stdout == shown


def test_the_reference_covers_every_public_name():
    documented = re.findall(
        r"^::: qrinfer\.(\w+)$", (ROOT / "docs/api.md").read_text(), re.MULTILINE
    )
    assert set(qi.__all__) <= set(documented)
