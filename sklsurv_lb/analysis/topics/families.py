"""Parametric families beside the nonparametric curve, where the design has any."""

from ..._utils.messages import define
from ..._utils.progress import begin
from ...exceptions import notice
from ..designs.base import StudyDesign
from ..state import Analysis
from .base import Topic

define(
    "tests_without_survey_weights",
    "The tests that rank or refit the rows take no survey weights, and are left out.",
)


def fit_families(analysis: Analysis, design: StudyDesign) -> None:
    """Have the design add its fits to the findings."""
    if analysis.study.survey_weight is None:
        begin("families")
        design.fit_families(analysis)
    elif design.name in ("length-biased", "interval"):
        analysis.warn(notice("tests_without_survey_weights"))


TOPIC = Topic[None]("families", fit_families, needs=("comparisons",))
