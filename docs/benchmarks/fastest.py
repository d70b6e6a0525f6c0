"""The comparisons with the fastest peers in Python, each of which has an environment of its own.

``SKLSURV_LB_PEERS`` names a folder with the virtual environments survival, adelie and rftvc.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import measure
import numpy as np
from cases import Size, cohort
from measure import Line, absent, faster, peer_program, seconds

import sklsurv_lb as slb
from sklsurv_lb._utils.threads import allowed_threads

sys.path.append(str(Path(__file__).parents[1] / "replication"))
import hazards


def _ask(name: str, X: np.ndarray, y: np.ndarray, **more: object) -> dict:
    """Run a function of ``peers.py`` in its environment, on as many threads as we may use."""
    rows = {field: y[field] for field in y.dtype.names}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rows.npz")
        np.savez(path, X=X, n_threads=allowed_threads(), **rows, **more)
        script = Path(__file__).with_name("peers.py")
        command = [peer_program(name, "python"), script, name, path, measure.clock.__name__]
        return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def rust(size: Size) -> Iterator[Line]:
    if not peer_program("survival", "python"):
        yield absent("PyPI's survival")
        return
    for n in (2000, 200_000):
        made = cohort(size(n), columns=10)
        model = slb.DelayedEntryCox()
        ours = seconds(partial(model.fit, made.X, made.y))  # which gives the covariance too
        peer = _ask("survival", made.X, made.y)
        for call, taken in peer["seconds"].items():
            what = f"DelayedEntryCox, {len(made.y):,} × 10; survival {peer['version']}'s {call}"
            yield faster(what, ours, taken, 2.5 if n == 2000 else 4)
        gap = np.abs(model.coef_ - peer["coef"]).max()
        yield Line("The largest gap in a coefficient", "", "", f"{gap:.0e}", "< 1e-6", gap < 1e-6)


def _worst_violation(X: np.ndarray, y: np.ndarray, alphas: np.ndarray, path: np.ndarray) -> float:
    """Return how far a path is from the lasso's optimality conditions, as a share of the penalty.

    The gradient is worked out here from the definition, with Breslow's ties, to favour neither.
    """
    times, deaths = np.unique(y["time"][y["event"]], return_counts=True)
    first, stop = (np.searchsorted(times, y[end], side="right") for end in ("entry", "time"))
    worst = 0.0
    for alpha, coef in zip(alphas, path, strict=True):
        risk = np.exp(X @ coef).astype(np.longdouble)  # a wide path has risks of every size
        change = np.zeros(len(times) + 1, np.longdouble)
        np.add.at(change, stop, risk)
        np.add.at(change, first, -risk)
        hazard = np.append(0, np.cumsum(deaths / np.cumsum(change[:0:-1])[::-1]))
        gradient = (y["event"] - risk * (hazard[stop] - hazard[first])).astype(float) @ X / alpha
        excess = np.where(coef == 0, np.abs(gradient) - 1, np.abs(gradient - np.sign(coef)))
        worst = max(worst, excess.max())
    return worst


def adelie(size: Size) -> Iterator[Line]:
    """Tighten adelie's tolerance until it is as accurate as we are, or else already slower."""
    if not peer_program("adelie", "python"):
        yield absent("adelie")
        return
    for n, p in ((20_000, 200), (1000, 2000)):
        made = cohort(size(n), columns=10)
        X = np.random.default_rng(2).normal(size=(len(made.y), size(p)))
        X[:, :10] = made.X
        model = slb.DelayedEntryCox("breslow", l1_ratio=1)
        alphas = model.path(X, made.y, alphas=2).index[0] * np.geomspace(1, 0.01, 100)
        begun = measure.clock()
        path = model.path(X, made.y, alphas=alphas).to_numpy()
        ours = measure.clock() - begun
        own_error = _worst_violation(X, made.y, alphas, path)
        for tol in 10.0 ** -np.arange(7, 17):
            peer = _ask("adelie", X, made.y, alphas=alphas, tol=tol)
            error = _worst_violation(X, made.y, alphas, np.array(peer["path"]))
            what = (
                f"100 lasso steps, {len(X):,} × {X.shape[1]:,}, violation {own_error:.0e}; "
                f"adelie {peer['version']}, tol {tol:.0e}, violation {error:.0e}"
            )
            yield faster(what, ours, peer["seconds"], 1 if error <= own_error else 0)
            if error <= own_error or peer["seconds"] > ours:
                break


def forest(size: Size) -> Iterator[Line]:
    if not peer_program("rftvc", "python"):
        yield absent("rftvc")
        return
    X, y = hazards.cohort(hazards.curved, size(5000), 0)
    model = slb.HazardBoosting(random_state=0)
    ours = seconds(partial(model.fit, X, y))
    peer = {}

    def ask_the_forest(new: np.ndarray) -> np.ndarray:
        peer.update(_ask("rftvc", X, y, new=new, times=hazards.TIMES))
        return np.array(peer["curves"])

    error = hazards.curve_error(hazards.curved, ask_the_forest)
    predict = partial(model.predict_survival_function, times=hazards.TIMES)
    own_error = hazards.curve_error(hazards.curved, predict)
    what = f"HazardBoosting, {len(y):,} × 8; rftvc {peer['version']}'s default forest"
    yield faster(what, ours, peer["seconds"], 1)
    errors = f"{own_error:.3f}", f"{error:.3f}"
    yield Line("The same, error of the curves", *errors, "", "ours less", own_error < error)
