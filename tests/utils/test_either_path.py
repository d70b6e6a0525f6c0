"""Python and compiled code give the same bits, in every kernel of the package."""

import pkgutil
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

import sklsurv_lb as slb
from sklsurv_lb import metrics, rates, simulate, solvers
from sklsurv_lb._utils import sorting
from sklsurv_lb._utils.compiling import Kernel, _Helper
from sklsurv_lb.solvers.cox import panels as cox_panels

pytestmark = pytest.mark.slow

RNG = np.random.default_rng(0)
N = 120
X = RNG.normal(size=(N, 3))
LIFE = RNG.gamma(3, size=N) * np.exp(X[:, 0] / 2)
ENTRY = LIFE * RNG.random(N)
EVENT = LIFE < ENTRY + 4
TIME = np.minimum(LIFE, ENTRY + 4)
Y = slb.make_target(TIME, EVENT, ENTRY)
TIED = slb.make_target(np.ceil(4 * TIME) / 4, EVENT, ENTRY)
CAUSES = slb.make_competing_target(TIME, EVENT * RNG.integers(1, 3, N))
WINDOWS = slb.make_target(LIFE, entry=ENTRY, cutoff=2 * LIFE + 5 * RNG.random(N))
VISITS = simulate.visit_study(N // 2, random_state=0).y
GROUP = np.arange(N) % 2
SEEDED = {"n_resamples": 20, "random_state": 0}


def regression(model, y, X=X):
    model.fit(X, y)
    return model.summary().to_numpy(), model.predict_survival_function(X[:3], [1.0, 2.0])


def cox():
    model = slb.DelayedEntryCox(robust=True)
    return regression(model, TIED), model.predict_interval(X[:3], [2.0]).to_numpy()


def long_sort():
    times = np.random.default_rng(1).random(sorting._LONG)
    ranked, order = sorting.sort_with_order(times)
    return ranked, order, sorting.count_below(ranked, ranked[::7])


def person_years():
    return rates.person_years(Y, {"age": [0, 1, 2, 5]}).select_dtypes("number").to_numpy()


def panels():
    hazard = np.cumsum(np.random.default_rng(1).random((900, 2)), axis=0) / 300
    ratios, first = np.exp(X[:9, :2]), np.arange(9)
    means = cox_panels.areas(np.arange(901.0), hazard[:, 0], ratios[:, 0], 1.0 * first)
    return means, cox_panels.incidences(hazard, ratios, first, np.tile([800, 90], (9, 1)))


def several_states():
    to = np.where(EVENT, 2 + GROUP, 1)
    y = slb.make_multistate_target(ENTRY, TIME, np.ones(N), to, subject=range(N))
    shares = slb.MultiState(slb.DelayedEntryCox()).fit(X, y).predict(X[:2])
    return shares, slb.MultiState().fit(y).predict_state_interval(None, [2]).to_numpy()


WORK = {
    "vardi": lambda: slb.VardiNPMLE().fit(Y).confidence_interval([2, 3], **SEEDED).to_numpy(),
    "smooth entry": lambda: slb.VardiNPMLE(entry_cdf="smooth").fit(Y).mass_,
    "medians": lambda: slb.MedianTest(**SEEDED).fit(GROUP, Y).test().to_dict(),
    "fit": lambda: slb.KSGoodnessOfFit("gamma", **SEEDED).fit(Y).test().null_distribution,
    "turnbull": lambda: slb.ShenTurnbull().fit(VISITS).curve_.survival,
    "interval cox": lambda: regression(slb.IntervalCox(), VISITS),
    "windows": lambda: slb.EfronPetrosian().fit(WINDOWS).curve_.survival,
    "cox": cox,
    "lasso": lambda: slb.DelayedEntryCoxCV(alphas=5, random_state=0).fit(X, Y).coef_path_,
    "fine and gray": lambda: slb.FineGray(1).fit(X, CAUSES).summary().to_numpy(),
    "boosting": lambda: slb.HazardBoosting(random_state=0).fit(X, Y).predict(X[:5]),
    "kendall": lambda: slb.QuasiIndependenceTest().fit(Y).test().to_dict(),
    "concordance": lambda: metrics.conditional_concordance(Y, X[:, 0]),
    "panels": panels,
    "screening": lambda: slb.screen_covariates(X, TIED, adjust=[0])[["coef", "p"]].to_numpy(),
    "several states": several_states,
    "person-years": person_years,
    "net survival": lambda: rates.net_survival(
        Y, {"age": [0, 2], "rate": [0.1, 0.2]}, [2, 3], offsets={"age": 1}
    ).to_numpy(),
    "sorting": long_sort,
    "analyze": lambda: slb.analyze(
        pd.DataFrame(Y[:40]), time="time", event="event", entry="entry", design="truncated"
    ).to_json(),
}


def all_kernels():
    names = [
        module.name for module in pkgutil.walk_packages(solvers.__path__, "sklsurv_lb.solvers.")
    ]
    modules = [sorting, *map(import_module, names)]
    return {
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, Kernel) and not isinstance(value, _Helper)
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_seed_gives_the_same_answer_whichever_path_runs(monkeypatch):
    monkeypatch.setattr(Kernel, "when", "never")
    before = {kernel: kernel._seconds_in_python for kernel in all_kernels()}
    in_python = {name: work() for name, work in WORK.items()}
    unused = [
        k.py_func.__name__ for k, seconds in before.items() if k._seconds_in_python == seconds
    ]
    assert not unused
    monkeypatch.setattr(Kernel, "when", "always")
    for name, work in WORK.items():
        assert_equal(work(), in_python[name], err_msg=name)
