import numpy as np
import pytest
from scipy import integrate

from sklsurv_lb import Distribution

from ..helpers import LAWS


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_formulas_agree_with_scipy(law):
    frozen, t = law.to_scipy(), np.array([0.5, 2.1, 3.0, 7.0])
    assert law(t) == pytest.approx(frozen.sf(t))
    assert law.hazard(t) == pytest.approx(frozen.pdf(t) / frozen.sf(t))
    assert law.quantile([0.1, 0.5]) == pytest.approx(frozen.ppf([0.1, 0.5]))
    assert law.mean() == pytest.approx(frozen.mean())
    assert law.restricted_mean(3.0) == pytest.approx(integrate.quad(frozen.sf, 0, 3, points=[2])[0])
    assert law.length_biased_cdf(3.0) == pytest.approx(frozen.expect(ub=3.0) / frozen.mean())
    assert law([0, np.inf]).tolist() == [1, 0]


@pytest.mark.parametrize("arguments", [("pareto", -1.0), ("weibull",), ("exponential", 2), ("x",)])
def test_impossible_laws_are_refused(arguments):
    with pytest.raises(ValueError, match=r"shape|family"):
        Distribution(*arguments)
