"""What a model may override is few, and all of it is in the manual."""

import re

import pytest

import sklsurv_lb as slb
from sklsurv_lb.estimators.base import SurvivalEstimator

from ...discovery import public_classes
from ...helpers import ROOT


def in_package(cls):
    return [base for base in cls.__mro__[1:] if base.__module__.startswith("sklsurv_lb.")]


def hooks():
    """The private names, and ``accepts``, that one class defines and another one overrides."""
    classes = {
        base for cls in public_classes(SurvivalEstimator) for base in [cls, *in_package(cls)]
    }
    return {
        name
        for cls in classes
        for name in vars(cls)
        if re.fullmatch(r"accepts|_(?!_|abc_)\w+", name)
        and any(name in vars(base) for base in in_package(cls))
    }


def test_the_manual_lists_every_hook():
    manual = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
    table = manual.partition("### Hooks")[2].partition("\n## ")[0]
    assert hooks() == set(re.findall(r"^\| `(\w+)", table, re.M))
    assert len(hooks()) <= 17


def test_coxs_model_has_few_ancestors():
    assert len(in_package(slb.DelayedEntryCox)) <= 4


def test_a_model_written_for_an_earlier_release_still_takes_the_fields_that_it_names():
    class Registry(SurvivalEstimator):
        _takes = ("cutoff",)

        def fit(self, X, y=None, sample_weight=None):
            self.fields_ = self._check_fit_input(X, y, sample_weight)[1].dtype.names
            return self

    assert "cutoff" in Registry().fit(slb.make_target([1, 2], cutoff=[3, 3])).fields_
    with pytest.raises(slb.DataError, match="competing risks"):
        Registry().fit(slb.make_competing_target([1, 2], [1, 2]))
