import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

from sklsurv_lb import DataError, DataWarning, VardiNPMLE, make_target

from ...helpers import ENTRY_EQUALS_TIME, cohort


def test_shrub(shrub):
    model = VardiNPMLE().fit(shrub["Width"])
    assert (model.mean_, model.median_) == (pytest.approx(0.758466, abs=1e-6), 0.58)
    expected = [0.639244, 0.240186, 0.118020]
    assert model.survival_function([0.5, 1, 1.5]) == pytest.approx(expected, abs=1e-6)


def test_channing(channing_65):
    model = VardiNPMLE(check_assumptions=False).fit(channing_65)
    assert (model.mean_, model.median_) == (pytest.approx(231.3374, abs=1e-4), 235)
    expected = [0.892854, 0.750033, 0.464230, 0.195277]  # R's lbiassurv agrees
    assert model.survival_function([120, 180, 240, 300]) == pytest.approx(expected, abs=1e-6)
    assert model.log_likelihood_ == pytest.approx(-3450.5077, abs=1e-4)
    assert model.converged_ and model.optimality_gap_ < 1e-8


def test_without_censoring_the_length_biased_curve_is_the_samples():
    curve = VardiNPMLE().fit([1.0, 2.0, 3.0, 4.0]).length_biased_curve_
    assert curve([1, 2, 3]) == pytest.approx([0.75, 0.5, 0.25])


def test_a_row_whose_entry_equals_its_time_is_kept():
    assert VardiNPMLE().fit(ENTRY_EQUALS_TIME).summary().loc[4.0, "events"] == 2


def test_a_tiny_time_is_named_and_start_is_the_way_out():
    times = np.append(np.linspace(1, 2, 50), 1e-4)
    with pytest.warns(DataWarning, match="row 50.*start=0.0001"):
        VardiNPMLE().fit(times)
    assert VardiNPMLE(start=0.5).fit(times).mass_ == pytest.approx(
        VardiNPMLE().fit(times[:50]).mass_
    )


@pytest.mark.parametrize(
    ("y", "median"), [([3.0], 3), ([2.0] * 4, 2), (make_target([1, 1.5], [0, 0]), 1.5)]
)
@pytest.mark.filterwarnings("ignore:These are current durations")
def test_degenerate_samples(y, median):
    assert VardiNPMLE().fit(y).median_ == median


def test_a_time_of_zero_is_refused():
    with pytest.raises(DataError, match="time is 0 in row 0"):
        VardiNPMLE().fit([0.0, 1.0])


def test_a_fit_that_stops_early_says_so():
    with pytest.warns(ConvergenceWarning, match="gap"):
        assert not VardiNPMLE(max_iter=1).fit(cohort().y).converged_


def test_survey_weights_resample_rows_and_fractions_are_never_counts():
    y, options = cohort().y, {"n_resamples": 199, "random_state": 0}

    def width(kind, weight):
        model = VardiNPMLE(weight_kind=kind, check_assumptions=False).fit(
            y, sample_weight=np.full(len(y), weight)
        )
        return model.confidence_interval([0.8], **options).eval("upper - lower").item()

    assert width("survey", 25) == pytest.approx(width("survey", 0.5))
    assert 3.5 < width("survey", 25) / width("counts", 25) < 7
    with pytest.raises(DataError, match="survey"):
        width("counts", 0.5)
