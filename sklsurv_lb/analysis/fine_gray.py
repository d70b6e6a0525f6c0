"""Fine and Gray's model of the main cause, beside the cause-specific ratios."""

from .._utils.messages import define
from ..estimators.competing.fine_gray import FineGray
from ..exceptions import DataError, notice
from .findings import Regression
from .models import STRATUM, RegressionPlan
from .regression import regress
from .state import Analysis

define("step_fine_gray", "Fine and Gray's model for {cause}")
define(
    "fine_gray_with_start_stop_rows",
    "Fine and Gray's model needs one row for each subject, because covariates that change are "
    "not known after a competing event.",
)


def fine_gray_regression(analysis: Analysis) -> Regression:
    """Fit the model from the curves' start, so that it describes the incidences that are shown."""
    study = analysis.study
    findings = analysis.findings
    if findings.joined is not None:
        raise DataError(notice("fine_gray_with_start_stop_rows"))
    cause = findings.causes[0]
    model = FineGray(
        cause,
        strata=None if study.strata is None else STRATUM,
        start=findings.start or None,
        weight_kind=analysis.options.weight_kind,
    )
    step = notice("step_fine_gray", cause=findings.cause_name(cause))
    plan = RegressionPlan(model, study.outcome, "partial", rate="subdistribution hazard", step=step)
    return regress(analysis, plan)._replace(cause=cause)
