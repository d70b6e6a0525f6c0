"""The figures of each adjusted curve in the sample and in its resamples, and their tables."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._utils.typing import Array
from ...exceptions import DataWarning, notice, warn
from ...resampling import Draws
from ...target import Outcome
from ...uncertainty import Correction, Estimates, Quantities
from ...uncertainty.bootstrap import bootstrap_refits
from ...uncertainty.contrasts import paired_differences, warn_of_missing_errors
from ..base.estimation import resampling_of
from .refitting import Refit, resampling_grid


class AdjustedFigures(NamedTuple):
    """``estimate`` has the shape (n_treatments, n_figures), and each of the ``draws`` likewise."""

    treatments: list[Any]
    quantities: Quantities
    estimate: Array
    draws: Draws
    correction: Correction

    def split(self, n_times: int) -> tuple["AdjustedFigures", "AdjustedFigures"]:
        """Return the figures at so many first times, and then all the others."""
        times = self.quantities.times
        first = Quantities(times[:n_times], median=False)
        rest = Quantities(times[n_times:], self.quantities.tau, self.quantities.median)
        return self._part(first, slice(n_times)), self._part(rest, slice(n_times, None))

    def flat(self, level: float) -> Estimates:
        """Return the figures, treatment after treatment, with percentile intervals."""
        draws = self.draws._replace(values=self.draws.values.reshape(len(self.draws.values), -1))
        greatest = np.resize(self.quantities.greatest, self.estimate.size)
        return Estimates.from_draws(self.estimate.ravel(), draws, level, self.correction, greatest)

    def estimates(self, level: float) -> pd.DataFrame:
        """Return the table of `AdjustedSurvival.estimates`."""
        labels = pd.DataFrame({"treatment": self.treatments})
        table = self.flat(level).table(labels.merge(self.quantities.labels(), how="cross"))
        table["se"] = table.pop("se")  # last, so that the other columns keep their places
        return table

    def contrasts(self, level: float, reference: Any) -> pd.DataFrame:
        """Return the table of `AdjustedSurvival.contrasts`."""
        base = self.treatments.index(reference)
        others = [k for k in range(len(self.treatments)) if k != base]
        differences = [
            paired_differences(
                self.estimate[[base, k]], self.draws.values[:, [base, k]], level, self.correction
            )
            for k in others
        ]
        labels = pd.DataFrame({"treatment": [self.treatments[k] for k in others]})
        labels["reference"] = [self.treatments[base]] * len(others)
        table = labels.merge(self.quantities.labels(), how="cross")
        table = table.join(pd.concat(differences, ignore_index=True))
        table.attrs["n_failed"] = self.draws.n_failed
        warn_of_missing_errors(table)
        return self.correction.noted(table)

    def _part(self, quantities: Quantities, chosen: slice) -> "AdjustedFigures":
        draws = self.draws._replace(values=self.draws.values[..., chosen])
        return self._replace(quantities=quantities, estimate=self.estimate[:, chosen], draws=draws)


def adjusted_figures(
    model: Any, quantities: Quantities, each_given: list[float | None], options: dict[str, Any]
) -> AdjustedFigures:
    """Read an `AdjustedSurvival` and its resamples, given each of some times in turn."""
    resampling = resampling_of(model, options)
    table, y, units = model._training
    units.need_enough()
    read = partial(quantities.given_each, each_given)
    estimate = np.array([read(curve) for curve in model._treatment_curves()])
    last = model.time_range_[1]
    if model._inner._flat and quantities.latest > last * (1 + 1e-9):
        warn(DataWarning(notice("time_after_follow_up", time=quantities.latest, last=last)))
    elif quantities.median:
        model._check_followed(estimate[:, len(quantities.times) :: len(quantities)])
    outcome = Outcome(y, units.weight, units.grouping)
    others = [time or 0.0 for time in (quantities.tau, model._start, *each_given)]
    grid = resampling_grid(model._inner, outcome, np.append(quantities.times, others))
    refit = Refit(model._adjustment(), table, outcome, *grid, read)
    draws = bootstrap_refits(
        refit.evaluating_once(model.estimator_), estimate.shape, units, resampling
    )
    return AdjustedFigures(model.treatments_, quantities, estimate, draws, units.correction())
