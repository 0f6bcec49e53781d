import sys
from importlib import metadata

import numpy as np
import pytest

import qrinfer as qi
from qrinfer import registry
from tests.samples import series


class CubeRoot:
    @qi.hookimpl
    def qrinfer_bandwidth_rules(self):
        return {"a-cube-root": lambda problem: problem.nobs ** (1 / 3)}


class Rival(CubeRoot):
    pass


@pytest.fixture
def plugin():
    qi.register(instance := CubeRoot())
    yield instance
    qi.unregister(instance)


def test_a_registered_rule_is_listed_and_used(plugin):
    assert qi.methods().set_index("name").loc["a-cube-root", "package"] == "CubeRoot"
    fit = qi.quantreg("y ~ x", series(216), inference="hac", bandwidth="a-cube-root")
    assert fit.tuning["M"]["x"] == pytest.approx(6)


def test_a_clash_names_both_plugins_and_leaves_the_first(plugin):
    with pytest.raises(qi.PluginError, match="both CubeRoot and Rival"):
        qi.register(Rival())
    assert callable(qi.lookup("bandwidth", "a-cube-root"))


def test_a_misspelt_hook_is_refused():
    class Misspelt:
        @qi.hookimpl
        def qrinfer_kernel(self):
            return {}

    with pytest.raises(qi.PluginError, match="qrinfer_kernel"):
        qi.register(Misspelt())


def test_a_plugin_that_fails_to_load_is_a_warning(monkeypatch):
    monkeypatch.setitem(sys.modules, "sound_plugin", CubeRoot())
    points = [metadata.EntryPoint(n, f"{n}_plugin", "qrinfer") for n in ("absent", "sound")]
    monkeypatch.setattr(metadata, "entry_points", lambda group: points)
    monkeypatch.setattr(registry, "_state", None)
    with pytest.warns(qi.QrinferWarning, match="'absent'.*failed to load"):
        names = set(qi.methods()["name"])
    assert {"har", "a-cube-root"} <= names


def test_an_estimator_gets_the_methods_that_its_capabilities_allow():
    class Mean:
        def __init__(self, sample):
            self.y, self.nobs, self.params = sample.y, sample.nobs, np.array([sample.y.mean()])

        def refit(self, weights):
            return (weights @ self.y / weights.sum(axis=1))[:, None]

    class Plugin:
        @qi.hookimpl
        def qrinfer_estimators(self):
            return {"a-mean": Mean}

    qi.register(plugin := Plugin())
    try:
        fit = qi.fit("y ~ 1", series(), estimator="a-mean", inference="series-jackknife")
        with pytest.raises(qi.InferenceError, match=r"offers no `influence`.*series-jackknife"):
            fit.with_inference("har")
    finally:
        qi.unregister(plugin)
    series_test = qi.ols("y ~ 1", series(), bandwidth=fit.tuning["K"]["Intercept"])
    assert fit.bse.iloc[0] == pytest.approx(0.999 * series_test.bse.iloc[0])
