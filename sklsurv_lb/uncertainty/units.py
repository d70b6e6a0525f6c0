"""`SamplingUnits`: the one account of what a sample's weights mean, and what is independent."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.choices import WEIGHT_KINDS
from .._utils.messages import define
from .._utils.typing import Array
from ..exceptions import DataError, DataWarning, Remedy, notice, warn
from ..inputs.validation import check_option
from ..solvers.base.cluster import Squares, cluster_sums
from ..target import Outcome
from ..target.grouping import Grouping, varies_within
from .correction import FEW_CLUSTERS, Correction

# With under 5 clusters a robust variance gives no p-value, with under 10 a doubtful one, and with
# under 50 a corrected one. Each sampling stratum takes one from the number.
_FEWEST_DF = 4
_ENOUGH_DF = 9

define(
    "too_few_clusters",
    "With {n_clusters:count:cluster} there are too few for a robust variance, so there are no "
    "standard errors, confidence intervals or p-values.",
    "Take them as strata or as a covariate instead.",
)
define(
    "clusters_doubtful",
    "With only {n_clusters} clusters, confidence intervals and p-values are rough, although they "
    "are corrected for that number.",
)
define(
    "level_in_few_clusters",
    "A level of {term} is found in only {n_clusters:count:cluster}, so its robust standard error "
    "is too small, and its p-value and confidence interval cannot be trusted.",
    "Merge that level with another.",
)
define(
    "counts_constant_in_strata",
    "{arg.sample_weight} is the same throughout each sampling stratum, as sampling weights are. "
    "But it is taken as counts of subjects, which gives smaller standard errors.",
    Remedy("For sampling weights, set {setting}.", argument="weight_kind", value="survey"),
)
define(
    "fractional_counts_for_intervals",
    "{arg.sample_weight} is not whole numbers, so it cannot be counts of subjects.",
    Remedy(
        "For confidence intervals and standard errors from sampling weights, set {setting}.",
        argument="weight_kind",
        flag="--weight-kind",
        value="survey",
    ),
)


@dataclass(frozen=True, eq=False)
class SamplingUnits:
    """The weights of some rows, their kind, and the units that were sampled independently.

    A method works out how much each row moves its estimates, or how to refit with other weights.
    This class turns the first into a covariance, and draws the second.

    Attributes
    ----------
    weight : numpy.ndarray of shape (n_rows,)
    kind : {"counts", "survey"}
    grouping : Grouping or None
        The subjects, clusters and sampling strata. Without any, each row is a unit.
    apart : numpy.ndarray, optional
        Codes of kinds of row, such as incident and prevalent cases, each of which keeps its number
        in a resample of independent rows.

    Examples
    --------
    Two rows that move an estimate alike are one piece of evidence if they share a cluster.

    >>> influence = np.array([[1.0], [1.0], [-2.0]])
    >>> SamplingUnits.of(Outcome.of([4, 5, 6])).covariance(influence).item()
    6.0
    >>> SamplingUnits.of(Outcome.of([4, 5, 6], cluster=list("aab"))).covariance(influence).item()
    8.0
    """

    weight: Array
    kind: str = "counts"
    grouping: Grouping | None = None
    apart: Array | None = None

    @classmethod
    def of(cls, outcome: Outcome, kind: str = "counts", *, robust: bool = False) -> "SamplingUnits":
        """Describe an outcome's rows, for a method whose variance may be ``robust`` in any case.

        A robust variance needs no counts, so weights that are not whole are then survey weights.
        """
        check_option("weight_kind", kind, WEIGHT_KINDS)
        units = cls(outcome.weight, kind, outcome.grouping)
        if (robust or not units.has_model_variance) and not units.are_counts:
            return replace(units, kind="survey")
        return units

    @classmethod
    def of_stored(cls, weight: Array, survey: bool, cluster: Array | None) -> "SamplingUnits":
        """Describe the rows of a fit that a release before 0.4.0 saved."""
        grouping = None if cluster is None else Grouping.of_clusters(cluster)
        return cls(weight, WEIGHT_KINDS[survey], grouping)

    def take(self, rows: Any) -> "SamplingUnits":
        """Return the units of some of the rows."""
        grouping = None if self.grouping is None else self.grouping.take(rows)
        apart = None if self.apart is None else self.apart[rows]
        return SamplingUnits(self.weight[rows], self.kind, grouping, apart)

    # What the weights mean

    @property
    def is_survey(self) -> bool:
        """Whether the weights are sampling weights, so that each row is one subject."""
        return self.kind == "survey"

    @property
    def are_counts(self) -> bool:
        """Whether the weights are whole numbers of subjects, and were given as such."""
        return not self.is_survey and bool((self.weight == np.rint(self.weight)).all())

    @property
    def are_fractional_counts(self) -> bool:
        """Whether the weights were given as counts, which they cannot be."""
        return not self.is_survey and not self.are_counts

    @property
    def subjects(self) -> Array:
        """How many sampled subjects each row stands for."""
        return self.weight if self.are_counts else 1.0 * (self.weight > 0)

    def frequencies(self, subject: Array | None = None) -> Array:
        """Return the weights on the scale of the sample's size, for a quantile or a variance.

        The pieces of a ``subject`` share its weight, so that cutting follow-up changes nothing.
        """
        used = self.weight > 0
        share = 1.0 * used
        if subject is not None:
            share /= np.bincount(subject, used).clip(1)[subject]
        weight = self.weight * share
        return weight if self.are_counts else weight * share.sum() / weight.sum()

    def need_whole_counts(self) -> None:
        """Refuse to take fractional weights for numbers of subjects."""
        if self.are_fractional_counts:
            raise DataError(notice("fractional_counts_for_intervals"))

    # How many independent units there are

    @property
    def is_grouped(self) -> bool:
        """Whether there are clusters, sampling strata, or subjects whose pieces differ."""
        grouping = self.grouping
        if grouping is None:
            return False
        return grouping.level == "cluster" or grouping.stratum is not None or grouping.pieces_differ

    @property
    def has_model_variance(self) -> bool:
        """Whether a model's own variance holds, such as Greenwood's or the inverse information."""
        return not self.is_survey and not self.is_grouped

    @property
    def n_clusters(self) -> int:
        """The number of independent units among the rows, or 0 if they are not grouped."""
        return int(self._copies[self._present].sum()) if self.is_grouped else 0

    def correction(self, n_parameters: int = 1) -> Correction:
        """Return the correction for few clusters, of a variance of so many parameters."""
        if self.grouping is None or not self.is_grouped:
            return Correction()
        n_clusters = self.n_clusters
        stratum = self.grouping.stratum
        df = n_clusters - 1
        if stratum is not None:
            # A stratum's units that have none of these rows count too, since they might have had.
            sizes = np.bincount(stratum, self._copies)[np.unique(stratum[self._present])]
            df = min(df, int((sizes - 1).sum()))
        if df < max(_FEWEST_DF, n_parameters):
            return Correction(0)
        if df >= FEW_CLUSTERS - 1:
            return Correction()
        # The variance within strata has that factor already, and is centred.
        return Correction(df, n_clusters / df if stratum is None else 1.0)

    def need_enough(self) -> None:
        """Refuse too few clusters for any variance."""
        if not self.correction().df:
            raise DataError(notice("too_few_clusters", n_clusters=self.n_clusters))

    def checked_correction(self, n_parameters: int = 1) -> Correction:
        """Return the `correction`, and warn of very few clusters."""
        correction = self.correction(n_parameters)
        if self._counts_look_like_sampling_weights():
            warn(DataWarning(notice("counts_constant_in_strata")))
        if not correction.df:
            warn(DataWarning(notice("too_few_clusters", n_clusters=self.n_clusters)))
        elif correction.df < _ENOUGH_DF:
            warn(DataWarning(notice("clusters_doubtful", n_clusters=self.n_clusters)))
        return correction

    def check_levels(self, levels: Array, term: str) -> None:
        """Warn if the rows at one of a term's levels, coded from 0, lie in very few clusters.

        A level's residuals sum to 0, so in one cluster they leave its variance out altogether.
        """
        if self.grouping is None or self.grouping.level != "cluster" or not self.correction().df:
            return
        n_units = len(self.grouping.count)
        pairs = np.unique((levels * n_units + self.grouping.unit)[self.weight > 0])
        fewest = int(np.unique(pairs // n_units, return_counts=True)[1].min())
        if fewest <= 2 or fewest <= min(_FEWEST_DF, self.n_clusters / 3):
            warn(DataWarning(notice("level_in_few_clusters", term=term, n_clusters=fewest)))

    def _counts_look_like_sampling_weights(self) -> bool:
        """Say whether whole weights differ between the sampling strata, and only between them."""
        if self.grouping is None or self.grouping.stratum is None or not self.are_counts:
            return False
        used = self.weight > 0
        stratum = self.grouping.stratum[self.grouping.unit[used]]
        return (
            bool(np.ptp(self.weight[used])) and not varies_within(stratum, self.weight[used]).any()
        )

    def score_correction(self, n_tested: int) -> Correction:
        """Return the correction of a robust score test, which takes Student's t and no factor.

        Its variance is taken about 0 and not about the scores' mean, and so is not too small.
        """
        return replace(self.correction(n_tested), factor=1.0)

    # From influences to a covariance

    def independent(self, influence: Array) -> Array:
        """Turn the rows' weighted influences into independent parts, whose squares are summed.

        ``influence`` has the shape (n_rows, k) or (n_rows,). The result has a row for each unit of
        the whole sample, so the parts of estimates from different rows of it can be subtracted.
        """
        if influence.ndim == 1:
            return self.independent(influence[:, None])[:, 0]
        grouping = self.grouping
        if grouping is None and self.is_survey:
            return influence
        # A count of w stands for w independent units, each with 1/w of the influence.
        copies = self._copies[:, None]
        root = np.sqrt(np.where(copies > 0, copies, 1.0))
        if grouping is None:
            return influence / root
        sums = cluster_sums(influence, grouping.unit, len(copies))
        if grouping.stratum is None:
            return sums / root
        size = self._stratum_sizes[grouping.stratum, None]
        mean = cluster_sums(sums, grouping.stratum)[grouping.stratum] / size
        return np.sqrt(size / (size - 1)) * (sums - copies * mean) / root

    def covariance(self, influence: Array) -> Array:
        """Return the robust (sandwich) covariance of estimates with these weighted influences."""
        parts = self.independent(influence)
        return parts.T @ parts

    def covariance_by_row(self, influence: Array) -> Array:
        """Return m such that a.T @ m is the covariance with any estimates of influence a."""
        parts = self.independent(influence)
        grouping = self.grouping
        if grouping is None and self.is_survey:
            return parts
        scale = 1 / np.where(self._copies > 0, self._copies, 1.0)
        if grouping is not None and grouping.stratum is not None:
            size = self._stratum_sizes[grouping.stratum]
            scale *= size / (size - 1)
        parts = parts * np.sqrt(scale)[:, None]
        return parts if grouping is None else parts[grouping.unit]

    def squares(self) -> list[Squares]:
        """Return the same variance as sums of squares, for a sweep that gives it at every time."""
        grouping = self.grouping
        if grouping is None:
            return [Squares(None, self.weight if self.is_survey else np.sqrt(self.weight))]
        copies = self._copies[grouping.unit]
        scale = self.weight / np.sqrt(np.where(copies > 0, copies, 1.0))
        if grouping.stratum is None:
            return [Squares(grouping.unit, scale)]
        # Σ (u − ū)² is Σ u² less (Σ u)²/n.
        stratum = grouping.stratum[grouping.unit]
        size = self._stratum_sizes[stratum]
        return [
            Squares(grouping.unit, scale * np.sqrt(size / (size - 1))),
            Squares(stratum, self.weight / np.sqrt(size - 1), sign=-1),
        ]

    def design_effect(self, scores: Array) -> float:
        """Return the factor by which the grouping multiplies the variance of Σ weight·score.

        It is never below 1, and is the mean over the columns of ``scores`` (Rao and Scott 1984).
        """
        if not self.is_grouped:
            return 1.0
        scores = scores.reshape(len(scores), -1)
        weighted = self.weight[:, None] * (scores - self.weight @ scores / self.weight.sum())
        grouped = (self.independent(weighted) ** 2).sum(axis=0)
        plain = (replace(self, grouping=None).independent(weighted) ** 2).sum(axis=0)
        return max(float(np.mean(grouped / np.maximum(plain, 1e-300))), 1.0)

    # Resampling

    def draw(self, rng: np.random.Generator) -> Array:
        """Draw the rows' weights in one bootstrap sample of the units."""
        grouping = self.grouping
        if grouping is None and self.apart is not None:
            weight = np.empty(len(self.weight))
            for rows in (self.apart == code for code in np.unique(self.apart)):
                weight[rows] = SamplingUnits(self.weight[rows], self.kind).draw(rng)
            return weight
        if grouping is None and self.is_survey:
            return self.weight * _drawn_counts(rng, np.ones(len(self.weight)))
        copies = self._copies
        if grouping is None:
            return _drawn_counts(rng, copies)
        if grouping.stratum is None:
            drawn = _drawn_counts(rng, copies)
        else:
            drawn = _drawn_within_strata(rng, copies, grouping.stratum)
        return self.weight * (drawn / np.where(copies > 0, copies, 1.0))[grouping.unit]

    def draw_counts(self, rng: np.random.Generator, size: int) -> Array:
        """Draw many resamples of independent counts at once, of shape (size, n_rows)."""
        total = self.weight.sum()
        return rng.multinomial(round(total), self.weight / total, size).astype(float)

    def merged(self, columns: list[Array]) -> tuple[list[Array], "SamplingUnits"]:
        """Sort rows, drop those of no weight, and pool equal ones if they are independent counts.

        A seeded bootstrap then depends neither on row order nor on how counts were written down.
        """
        order = np.lexsort([self.weight, *columns[::-1]])
        order = order[self.weight[order] > 0]
        columns = [column[order] for column in columns]
        units = self.take(order)
        if self.is_survey or self.grouping is not None:
            return columns, units
        differs = np.append(True, np.any([column[1:] != column[:-1] for column in columns], axis=0))
        counts = np.add.reduceat(units.weight, np.flatnonzero(differs))
        return [column[differs] for column in columns], SamplingUnits(counts)

    @property
    def _copies(self) -> Array:
        """How many independent units each unit stands for."""
        if self.grouping is None:
            return self.weight
        return np.ones(len(self.grouping.count)) if self.is_survey else self.grouping.count

    @property
    def _present(self) -> Array:
        """Mark the units that have a row with weight."""
        assert self.grouping is not None
        return np.bincount(self.grouping.unit, self.weight, len(self.grouping.count)) > 0

    @property
    def _stratum_sizes(self) -> Array:
        assert self.grouping is not None and self.grouping.stratum is not None
        return np.bincount(self.grouping.stratum, self._copies).clip(2)


def can_give_p_value(n_clusters: int, n_parameters: int = 1) -> bool:
    """Say whether a robust variance from this many clusters, without strata, means anything."""
    return n_clusters - 1 >= max(_FEWEST_DF, n_parameters)


def _drawn_counts(rng: np.random.Generator, counts: Array) -> Array:
    """Draw as many units as the counts stand for, with replacement, and count each."""
    n = len(counts)
    if (counts == 1).all():
        return np.bincount(rng.integers(n, size=n), minlength=n).astype(float)
    total = counts.sum()
    return rng.multinomial(round(total), counts / total).astype(float)


def _drawn_within_strata(rng: np.random.Generator, counts: Array, stratum: Array) -> Array:
    """Draw n − 1 of each stratum's n units, and scale them up to n (Rao and Wu 1988).

    Drawing all n would make the variance too small by (n − 1)/n, which is a half for a pair.
    """
    order = np.argsort(stratum, kind="stable")
    size = np.bincount(stratum, counts).astype(np.int64)
    n_drawn = np.where(size > 1, size - 1, size)
    source = np.repeat(np.arange(len(size)), n_drawn)
    places = (np.cumsum(size) - size)[source] + rng.integers(size[source])
    chosen = order[np.searchsorted(np.cumsum(counts[order]), places, side="right")]
    return np.bincount(chosen, minlength=len(counts)) * (size / n_drawn.clip(1))[stratum]
