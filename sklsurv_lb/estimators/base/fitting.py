"""What every estimator does with its input: the checks, the encoding of X, and the warnings."""

from typing import Any, ClassVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from ..._utils.stored import Stored
from ..._utils.typing import Array
from ...diagnostics.length_bias import check_length_bias
from ...exceptions import warn
from ...inputs.calls import sort_arguments
from ...inputs.covariates import Encoding, Levels, Table, as_table
from ...inputs.validation import (
    check_aligned,
    check_lengths,
    check_number,
    check_option,
    check_weights,
    count_rows,
)
from ...resampling import WEIGHT_KINDS
from ...target import check_target, refuse_fields


class Fitting(Stored):
    """The half of an estimator that ``fit`` uses. It is fitted once ``time_range_`` is set."""

    _reads_covariates: ClassVar[bool] = False
    _factor_levels: Levels | None = None  # None where every column of X is numeric
    _coded: tuple[int, ...] = ()
    _takes: tuple[str, ...] = ()  # "cutoff" or "cause", if the model allows for it

    time_range_: tuple[float, float]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.target_tags.positive_only = True
        if not self._reads_covariates:
            tags.no_validation = True
            tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "time_range_")

    def _check_fit_input(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, Array, Array]:
        """Forget any earlier fit, and return the checked X (or None), target and weights."""
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)
        self._factor_levels, self._coded = None, ()
        check_option("weight_kind", getattr(self, "weight_kind", "counts"), WEIGHT_KINDS)
        if getattr(self, "start", None) is not None:
            check_number("start", self.start, allow_low=True)
        X, y = sort_arguments(X, y)
        check_aligned(X=X, y=y, sample_weight=sample_weight)
        checked = None if X is None else self._check_covariates(X, reset=True)
        y = self._check_target(y)
        if X is not None:
            check_lengths(X=count_rows(checked), y=len(y))
        weight = check_weights(sample_weight, len(y))
        if self._factor_levels and not weight.all() and self._encoding.expands:
            # A level that only weightless rows have must get no column: another row stands in.
            rows = np.where(weight > 0, np.arange(len(y)), np.argmax(weight))
            checked = self._check_covariates(as_table(X).take(rows, axis=0), reset=True)
        return checked, y, weight

    def _check_target(self, y: Any) -> Array:
        return refuse_fields(check_target(y), type(self).__name__, self._takes)

    @property
    def _needs_length_bias(self) -> bool:
        """Whether the fit rests on a law of entry, and does not merely condition on entry."""
        return hasattr(self, "check_assumptions")

    def _check_length_bias(self, y: Array, weight: Array, instead: str) -> None:
        if self.check_assumptions:
            check_length_bias(
                y,
                type(self).__name__,
                f"{instead}, which holds for any law of entry",
                weight,
                survey=getattr(self, "weight_kind", None) == "survey",
                entry_cdf=getattr(self, "entry_cdf", None),
            )

    def _check_covariates(self, X: Any, *, reset: bool) -> Any:
        return validate_data(self, X, reset=reset, skip_check_array=True)

    def _encode(self, X: Any, *, reset: bool, allow_missing: bool = False) -> Array:
        """Return X as floats, for a ``_check_covariates`` that needs them. See `_encoding`."""
        table = validate_data(self, as_table(X), reset=reset, skip_check_array=True)
        if reset:
            self._coded = self._columns_to_code(table)
            levels = Encoding.learn(table, self._coded).levels
            self._factor_levels = levels if any(levels) else None
        return self._encoding.encode(table, allow_missing=allow_missing)

    def _columns_to_code(self, table: Table) -> tuple[int, ...]:
        """Return the positions of the columns that `_encode` gives as codes of their levels."""
        return ()

    @property
    def _encoding(self) -> Encoding:
        """The columns of X, and what `_encode` makes of them."""
        default = [f"x{j}" for j in range(getattr(self, "n_features_in_", 0))]
        names = list(getattr(self, "feature_names_in_", default))
        return Encoding(names, self._factor_levels or [None] * len(names), self._coded)

    def _has_covariates(self) -> bool:
        return self._reads_covariates and hasattr(self, "n_features_in_")

    def _record_convergence(self, converged: bool, n_iter: int, advice: str) -> None:
        self.converged_, self.n_iter_ = bool(converged), int(n_iter)
        if not converged:
            name = type(self).__name__
            warn(ConvergenceWarning(f"{name} did not converge in {n_iter} steps. {advice}"))
