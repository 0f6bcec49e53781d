import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


def pytest_addoption(parser):
    parser.addoption(
        "--data",
        type=Path,
        default=ROOT.parent / "shared" / "data",
        help="folder of publishers' files, which cannot be redistributed",
    )


@pytest.fixture(scope="session")
def shared_data(request):
    folder = request.config.getoption("--data")
    if not folder.is_dir():
        pytest.skip("the publishers' files cannot be redistributed; pass --data=FOLDER")
    return folder.resolve()


def _without_r(reason):
    if os.environ.get("QRINFER_REQUIRE_R"):
        pytest.fail(f"QRINFER_REQUIRE_R is set, but: {reason}", pytrace=False)
    pytest.skip(reason)


def pytest_runtest_setup(item):
    """Tests marked ``r``, or ``r("package")``, skip without R unless R is required."""
    if marks := list(item.iter_markers("r")):
        from qrinfer.r import session

        try:
            session.require("quantreg", "sandwich", *(name for m in marks for name in m.args))
        except session.MissingRError as error:
            _without_r(str(error))
