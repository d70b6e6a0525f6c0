"""A test of the assumption behind every method for delayed entry."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._utils.typing import Array, Seed
from ..exceptions import DataError
from ..solvers.inference.kendall import kendall_sums
from ..solvers.inference.rounding import coarse_cells
from ..target import ever_at_risk, field, windows
from .base import OneSampleTest, normal_p_value
from .interval_rank import IntervalLogRankTest
from .result import HypothesisResult
from .weights import write_out
from .window_independence import window_taus


class QuasiIndependenceTest(OneSampleTest):
    """Test whether entry is unrelated to lifetime (Tsai 1990; Martin and Betensky 2005).

    Two rows are comparable if both had entered before the earlier of their times, and that time is
    an event. With s_ij = sign((a_i − a_j)(x_i − x_j)) on such pairs and U = Σ_{i<j} s_ij,
    z = U/√(Σ_i (Σ_j s_ij)² − Σ_{i<j} s_ij²). It is positive when later entry goes with a longer
    life.

    With a ``cutoff``, two rows are comparable if each time lies strictly inside the other's window.
    Each limit has its tau and z, and the test is of both together: on two degrees of freedom, or
    one if only one limit varies or they move together.

    Parameters
    ----------
    weight_kind : {"counts", "survey"}
        What ``sample_weight`` holds.
    n_resamples, random_state, n_jobs, progress
        For an interval-censored target alone. Its pairs cannot be ranked without bias, so the
        earlier and later entrants are compared by `IntervalLogRankTest`, with its bootstrap.

    Attributes
    ----------
    tau_ : float
        The mean of s over the comparable pairs; NaN for an interval-censored target. For windows
        it is that of entry if entry varies, and otherwise that of the cutoff.

    Notes
    -----
    That z is too small in small samples, because its variance is not centred, and coarse rounding
    shifts it. The p-value is that of ``calibrated_z``, in the result's table, which allows for
    both.

    Examples
    --------
    >>> from sklsurv_lb import datasets, make_target
    >>> df = datasets.load_channing(from_age=65).query("entry < exit")
    >>> test = QuasiIndependenceTest().fit(make_target(df.exit, df.died, df.entry))
    >>> round(test.tau_, 3), round(test.test().z, 2)
    (0.081, 1.67)
    """

    _kind = "quasi_independence_kendall"
    _takes_weights = True
    _takes = ("cutoff",)

    def __init__(
        self,
        *,
        weight_kind: str = "counts",
        n_resamples: int = 499,
        random_state: Seed = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.weight_kind = weight_kind
        self.n_resamples = n_resamples
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def test(self) -> HypothesisResult:
        """Return z², z and the p-value. A small one speaks against every delayed-entry method."""
        check_is_fitted(self)
        if field(self._y, "cutoff") is not None:
            tau, z, statistic, df = self._taus
            columns = {f"tau_{k}": [v] for k, v in tau.items()} | {
                f"z_{k}": [v] for k, v in z.items()
            }
            first = next(iter(z.values())) if df == 1 else None
            method = "conditional Kendall's tau, within windows"
            return self._result(
                method,
                statistic,
                df=df,
                z=first,
                columns=columns,
                kind="quasi_independence_windows",
            )
        if self._halves is not None:
            options = {k: v for k, v in self.get_params().items() if k != "weight_kind"}
            found = self._halves.set_params(**options).test()
            return self._result(
                "log-rank of early against late entry, bootstrap variance",
                found.statistic,
                df=1,
                z=found.z,
                n_resamples=found.n_resamples,
                n_failed=found.n_failed,
                kind="quasi_independence_log_rank",
            )
        how = f", allowing for rounding to {self._step:.3g}" if self._step else ""
        return self._result(
            "conditional Kendall's tau" + how,
            self._z**2,
            p_value=normal_p_value(self._calibrated, "two-sided"),
            df=1,
            z=self._z,
            columns={"tau": [self.tau_], "calibrated_z": [self._calibrated]},
        )

    def _prepare(self, y: Array) -> None:
        entry, survey = field(y, "entry"), self._survey
        if field(y, "cutoff") is not None:
            found = window_taus(*windows(y), self._weights(len(y)), survey)
            self._taus: tuple[Any, ...] = tuple(found)
            self.tau_ = next(iter(found.tau.values()))
            return
        if entry is None:
            raise DataError("QuasiIndependenceTest needs entry: pass it to make_target.")
        used = ever_at_risk(y)
        if len(np.unique(entry[used])) < 2:
            raise DataError(
                "Everybody entered at one time, so entry cannot be related to anything."
            )
        all_rows, all_weights = y, self._weights(len(y))
        y, entry, weight = y[used], entry[used], all_weights[used]
        self._halves: IntervalLogRankTest | None = None
        if field(y, "time") is None:
            if survey:
                raise DataError("For interval-censored rows this test takes no survey weights.")
            y = y[write_out(weight)]
            middle = np.median(y["entry"])
            early = y["entry"] <= middle if middle < entry.max() else y["entry"] < middle
            self.tau_, self._halves = np.nan, IntervalLogRankTest("bootstrap").fit(early, y)
            return
        time, event = y["time"], y["event"]
        self.tau_, self._z, self._calibrated = _kendall([time], event, entry, weight, survey)
        self._step = 0.0
        self._allow_for_rounding(all_rows, all_weights, survey)

    def _allow_for_rounding(self, y: Array, weight: Array, survey: bool) -> None:
        """Leave out the first cell of follow-up, and let half of a tied censoring come later."""
        cells = coarse_cells(y["time"], y["entry"], len(y) if survey else weight.sum())
        if cells is None:
            return
        whole, self._step = cells.end + cells.rounded > cells.entry, cells.step
        end, event = cells.end[whole] + cells.rounded, y["event"][whole]
        ends = [end, end + ~event / 2] if cells.rounded else [end]
        try:
            self._calibrated = _kendall(ends, event, cells.entry[whole], weight[whole], survey)[2]
        except DataError:  # no whole cells to compare: discount all that rounding could do
            self._calibrated = np.sign(self._z) * max(abs(self._z) - cells.shift, 0.0)


def _kendall(
    times: list[Array], event: Array, entry: Array, weight: Array, survey: bool
) -> tuple[float, float, float]:
    """Return tau, z, and z with its variance centred, for signs averaged over the ``times``."""
    sums = [kendall_sums(time, event, entry, weight) for time in times]
    squared = [kendall_sums(t, event, entry, weight**2) for t in times] if survey else sums
    signs, multiplier = np.mean([s.signs for s in sums], axis=0), weight ** (1 + survey)
    total = weight @ signs / 2
    variance = multiplier @ signs**2 - (3 * squared[0].untied + squared[-1].untied) / 4
    if not variance > 0:
        raise DataError(
            "Too few pairs of rows were at risk together when one of them had the event, so entry "
            "cannot be ranked against lifetime."
        )
    n = len(weight) if survey else weight.sum()
    # With a handful of rows the centring could swallow the variance, so it takes half at most.
    centred = variance - min(4 * total**2 / n, variance / 2)
    pairs = sums[0].comparable + (weight - multiplier) @ event / 2  # no row pairs with itself
    return float(total / pairs), total / np.sqrt(variance), total / np.sqrt(centred)
