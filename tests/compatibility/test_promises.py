import inspect
import json
import pickle
import re
from importlib import import_module

import matplotlib.pyplot as plt
import pytest
from sklearn.base import BaseEstimator, clone

import sklsurv_lb as slb
from sklsurv_lb._utils.moved import MOVED

from .record import HERE, IS_RELEASE, fitted_objects, interface, readings


def split(line):
    name, _, arguments = line.removesuffix(")").partition("(")
    return name, re.split(r", (?=(?:keyword |\*\*)?[A-Za-z_])", arguments) if arguments else []


@pytest.mark.slow
def test_every_released_name_and_call_still_works():
    today = dict(map(split, interface()))
    for name, released in map(split, (HERE / "interface.txt").read_text().splitlines()):
        by_place = [a for a in released if not a.startswith(("keyword ", "**"))]
        assert today[name][: len(by_place)] == by_place, name
        assert set(released) <= set(today[name]), name
        assert all("=" in a or "**" in a for a in set(today[name]) - set(released)), name


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", sorted(HERE.glob("*.pickle")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_old_pickles_open_and_work(path):
    if "lifelines" in path.stem:
        pytest.importorskip("lifelines")
    for thing, expected in pickle.loads(path.read_bytes()):
        assert readings(thing) == pytest.approx(json.loads(expected)), type(thing).__name__
        plt.close("all")
        if isinstance(thing, BaseEstimator):
            assert clone(thing).get_params().keys() == thing.get_params().keys()


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_is_at_its_old_path(old):
    assert import_module(f"sklsurv_lb.{old}") is import_module(f"sklsurv_lb.{MOVED[old]}")


@pytest.mark.slow
def test_every_fitted_class_has_a_pickle_of_this_version(lifelines):
    stored = b"".join(path.read_bytes() for path in HERE.glob(f"{slb.__version__}*.pickle"))
    if not IS_RELEASE:
        wrappers = [slb.LifelinesEstimator(lifelines.CoxPHFitter()), slb.SksurvEstimator(None)]
        stored = pickle.dumps([fitted_objects(), wrappers])
    classes = inspect.getmembers(slb, lambda c: inspect.isclass(c) and issubclass(c, BaseEstimator))
    assert [name for name, _ in classes if name.encode() not in stored] == []
