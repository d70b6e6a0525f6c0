import pytest

from sklsurv_lb import check_target, make_competing_target


def test_empty_text_is_a_missing_cause():
    time, cause = [1, 2, 3], ["alive", "", "death"]
    with pytest.raises(ValueError):
        make_competing_target(time, cause, censored="alive")
    for blank in ("", None):
        y = make_competing_target(time, cause, censored=["alive", blank])
        assert check_target(y)["event"].tolist() == [False, False, True]
