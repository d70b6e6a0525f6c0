"""The checks on how people came to be in the study."""

from dataclasses import replace
from typing import Any

from .._utils.typing import Array
from ..diagnostics.length_bias import entry_p_value, p_text
from ..exceptions import AssumptionWarning, DataError, collect_warnings, warn
from ..inference.quasi_independence import QuasiIndependenceTest
from ..inference.stationarity import StationarityTest
from ..target import entered_late
from .findings import Findings
from .work import LEVEL, UNCHECKED, Work

# Length bias is kept only above this p-value. At 0.05 the intervals would cover too seldom.
DOUBT = 0.2
STATIONARITY = {"paired": "StationarityTest", "smooth": "StationarityTest (smooth)"}


def check_stationarity(work: Work) -> dict[str, float]:
    """Test for steady onsets, and return the p-value of each method that could run."""
    if entered_late(work.study.y) and work.study.weight is None:
        for method, name in STATIONARITY.items():
            with work.step(name):
                test = StationarityTest(method, **UNCHECKED).fit(work.study.y)
                work.found.stationarity = test
                work.found.tests.append(replace(test.test(), name=name))
    return stationarity_p_values(work.found)


def stationarity_p_values(found: Findings) -> dict[str, float]:
    """Return the p-value of each test for steady onsets that ran."""
    chances = {test.name: test.p_value for test in found.tests}
    return {method: chances[name] for method, name in STATIONARITY.items() if name in chances}


def stationarity_verdict(p_values: dict[str, float]) -> str:
    """Put those p-values into a clause."""
    least = min(p_values.values(), default=1.0)
    state = "rejected" if least < LEVEL else "in doubt" if least <= DOUBT else "not rejected"
    listed = ", ".join(f"{method} test {p_text(p)}" for method, p in p_values.items())
    return f"Stationarity is {state} ({listed})"


def check_group_stationarity(work: Work, y: Array) -> None:
    """Warn of a group that is not stationary although all the rows together seem so."""
    if work.found.stationarity is None or len(y) < 20:
        return
    try:
        p_value = StationarityTest(**UNCHECKED).fit(y).test().p_value
    except DataError:  # too tied to say anything against it
        return
    p_value = min(p_value, 2 * entry_p_value(y))
    if p_value < LEVEL / len(work.study.labels):
        message = f"Stationarity is rejected here ({p_text(p_value)}). Consider --design truncated."
        warn(AssumptionWarning(message))


def check_windows(work: Work) -> None:
    """Test whether the times are unrelated to the limits of their windows."""
    test, study = QuasiIndependenceTest(weight_kind=work.options.weight_kind), work.study
    with work.step("QuasiIndependenceTest"):
        work.found.tests.append(result := test.fit(study.y, sample_weight=study.weight).test())
        if result.p_value < LEVEL:
            message = (
                f"The time to the event is related to the date of onset ({p_text(result.p_value)})."
                " Every figure here assumes that it is not, and may be biased."
            )
            warn(AssumptionWarning(message))


def check_quasi_independence(work: Work, rows: Any = slice(None)) -> None:
    """Test, on these rows, whether entry is unrelated to the lifetime."""
    y, weight = work.study.plain, work.study.weight
    if not entered_late(y):
        return
    test = QuasiIndependenceTest(
        weight_kind=work.options.weight_kind,
        n_resamples=min(work.effort.refits, 499),
        **work.seeded,
    )
    with work.step("QuasiIndependenceTest", rows):
        with collect_warnings():  # the curves name the rows that are never at risk
            test.fit(y[rows], sample_weight=None if weight is None else weight[rows])
        work.found.tests.append(result := test.test())
        if result.p_value < LEVEL:
            life = "longer" if (result.z or 0) > 0 else "shorter"
            message = (
                f"Later entry goes with a {life} life ({p_text(result.p_value)}). Every curve "
                "here assumes that the two are unrelated, and may be biased. "
                "A trend over calendar time is a common cause."
            )
            warn(AssumptionWarning(message))
