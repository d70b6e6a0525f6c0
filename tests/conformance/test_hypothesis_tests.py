"""Every hypothesis test, with every public method, on every awkward sample."""

import pytest
from sklearn.base import clone

from ..discovery import hypothesis_tests, parameters
from .calls import attempt, cells, use_everything
from .refusals import check_refusal
from .samples import SAMPLES


@pytest.mark.parametrize(("test", "name"), cells(hypothesis_tests()))
def test_every_method_agrees_with_the_plain_twin_or_gives_a_notice(test, name):
    results = []
    for sample in SAMPLES[name]:
        y = sample.target(test.accepts)
        groups = [sample.rows["arm"]] if "groups" in parameters(test.fit) else []
        fitted = attempt(clone(test).fit, *groups, y, sample_weight=sample.weight)
        if fitted.value is None:
            return check_refusal(test, name, fitted)
        answers = use_everything(fitted.value, sample, y, None, fitted.notices, plots=not results)
        results.append(answers["test"].value)
    ours, plain = results
    if ours is None or plain is None:
        return check_refusal(test, name, answers["test"])
    if name == "narrow_intervals" and ours.kind.startswith(("quasi", "goodness")):
        return  # intervals have a statistic of their own
    if not ours.n_resamples or ours.null_distribution is not None:  # else its variance is random
        assert ours.statistic == pytest.approx(plain.statistic, rel=1e-3, nan_ok=True)
