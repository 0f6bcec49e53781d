import pandas as pd
import pytest
from click.testing import CliRunner

from crosscheck import papers
from crosscheck.papers.study import published


@pytest.mark.parametrize("name", papers.studies())
def test_every_study_has_stored_results_with_their_errors(name):
    table = pd.read_csv(papers.RESULTS / f"{name}.csv")
    assert {"ours", "mc_error", "replications", "failed"} <= set(table)
    assert table["ours"].notna().all()


@pytest.mark.parametrize("name", ["hwang-valdes", "hoga-schulz", "chen"])
def test_every_published_figure_has_been_rerun(name):
    stored = pd.concat(pd.read_csv(path) for path in papers.RESULTS.glob(f"{name}*.csv"))
    assert sorted(stored["published"].dropna()) == sorted(published(name)["published"].dropna())


def test_a_rerun_prints_both_figures_and_a_miss_exits_1():
    # Two replications give rates of 0, 50% or 100%, so some cell must miss.
    result = CliRunner().invoke(papers.command, ["chen", "--replications", "2", "--n-jobs", "1"])
    assert result.exit_code == 1
    assert "published" in result.output
    assert "MISSED" in result.output
