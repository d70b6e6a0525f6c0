"""Time one peer on the rows in a file, and print what it found as JSON.

PYTHON peers.py NAME ROWS.npz CLOCK

This runs in the peer's own environment, so it imports nothing of sklsurv-lb.
"""

import json
import sys
from importlib.metadata import version

import measure
import numpy as np


def survival(rows: dict) -> dict:
    """Cox's model by the package's formula, by its arrays, and by its bare fitting routine."""
    from survival import coxph, regression

    X, time, entry = rows["X"], rows["time"], rows["entry"]
    event = rows["event"].astype(np.int32)
    columns = {f"x{j}": X[:, j].copy() for j in range(X.shape[1])}
    formula = f"Surv(entry, time, event) ~ {' + '.join(columns)}"
    columns |= {"time": time, "entry": entry, "event": event}
    calls = {
        "coxph": lambda: coxph(formula, columns, timefix=False),
        "coxph_fit": lambda: regression.coxph_fit(time, event, X, entry=entry),
        "coxph_fit_raw": lambda: regression.coxph_fit_raw(time, event, X, entry=entry, resid=False),
    }
    seconds = {name: measure.seconds(call) for name, call in calls.items()}
    return {"seconds": seconds, "coef": list(calls["coxph_fit"]().coefficients)}


def adelie(rows: dict) -> dict:
    import adelie

    X, tol = np.asfortranarray(rows["X"]), float(rows["tol"])
    begun = measure.clock()
    model = adelie.glm.cox(rows["entry"], rows["time"], 1.0 * rows["event"], tie_method="breslow")
    state = adelie.grpnet(
        X,
        model,
        lmda_path=rows["alphas"] / len(X),
        tol=tol,
        irls_tol=tol,
        n_threads=int(rows["n_threads"]),
        early_exit=False,
        intercept=False,
        progress_bar=False,
    )
    return {"seconds": measure.clock() - begun, "path": state.betas.toarray().tolist()}


def rftvc(rows: dict) -> dict:
    from rftvc import SurvivalForestTV, make_survival_y

    y = make_survival_y(rows["time"], rows["event"], rows["entry"])
    begun = measure.clock()
    forest = SurvivalForestTV(random_state=0, n_jobs=int(rows["n_threads"])).fit(rows["X"], y)
    seconds = measure.clock() - begun
    curves = forest.predict_survival_function(rows["new"], rows["times"])
    return {"seconds": seconds, "curves": np.asarray(curves).tolist()}


if __name__ == "__main__":
    name, path, clock = sys.argv[1:]
    measure.use_clock(clock)
    found = {"survival": survival, "adelie": adelie, "rftvc": rftvc}[name](dict(np.load(path)))
    print(json.dumps(found | {"version": version(name)}))
