import inspect
import json
import pickle

import pytest
from sklearn.base import BaseEstimator

import sklsurv_lb as slb

from .record import HERE, interface, readings


def test_the_public_interface_is_the_recorded_one():
    assert interface() == (HERE / "interface.txt").read_text().splitlines()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", sorted(HERE.glob("*.pickle")), ids=lambda path: path.stem)
def test_old_pickles_open_and_work(path):
    if "lifelines" in path.stem:
        pytest.importorskip("lifelines")
    for thing, expected in pickle.loads(path.read_bytes()):
        assert readings(thing) == pytest.approx(json.loads(expected)), type(thing).__name__


def test_every_fitted_class_has_a_pickle_of_this_version():
    stored = b"".join(path.read_bytes() for path in HERE.glob(f"{slb.__version__}*.pickle"))
    classes = inspect.getmembers(slb, lambda c: inspect.isclass(c) and issubclass(c, BaseEstimator))
    assert [name for name, _ in classes if name.encode() not in stored] == []
