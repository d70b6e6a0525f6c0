import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from sklsurv_lb._utils import compiling
from sklsurv_lb._utils.compiling import Kernel, compiled, many_calls_ahead
from sklsurv_lb.solvers.nonparametric import vardi

HEADER = "from sklsurv_lb._utils.compiling import compiled\n"


def total(values):
    return values.sum()


@pytest.fixture
def kernel(monkeypatch):
    """A kernel whose compiled form says that it ran."""
    monkeypatch.setattr(Kernel, "when", "auto")
    made = compiled(total)
    made.dispatcher = lambda values: "compiled"
    return made


def test_a_small_input_runs_in_python_and_a_large_one_does_not(kernel):
    result = kernel(np.ones(500))
    assert result == 500 and type(result) is float
    assert kernel(np.ones(10**6)) == "compiled"
    assert kernel(np.ones(500)) == "compiled"


def test_a_kernel_is_compiled_once_it_has_taken_long_and_sooner_among_resamples(kernel):
    kernel._seconds_in_python = 2 * compiling._WAIT_AMONG_RESAMPLES
    assert kernel(np.ones(2)) == 2
    with many_calls_ahead():
        assert kernel(np.ones(2)) == "compiled"
    kernel._is_worth_compiling = False
    assert kernel(np.ones(2)) == 2
    kernel._seconds_in_python = 2 * compiling._SECONDS_TO_COMPILE
    assert kernel(np.ones(2)) == "compiled"


def test_the_work_of_a_call_decides_and_not_the_size_of_its_arrays(monkeypatch):
    monkeypatch.setattr(Kernel, "when", "auto")
    kernel = compiled(work=lambda values: len(values) ** 2)(total)
    kernel.dispatcher = lambda values: "compiled"
    assert (kernel(np.ones(100)), kernel(np.ones(1000))) == (100, "compiled")


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(vardi.solve)) is vardi.solve


@pytest.mark.slow
def test_a_first_fit_does_not_import_numba():
    code = (
        "import sys, sklsurv_lb as slb; slb.VardiNPMLE().fit([1.0, 2, 3]);"
        "slb.DelayedEntryCox().fit([[0], [1], [0]], [1.0, 2, 3]); print('numba' in sys.modules)"
    )
    environment = os.environ | {"SKLSURV_LB_COMPILE": "auto"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).split() == [
        b"False"
    ]


@pytest.mark.slow
def test_a_change_to_a_called_file_is_not_hidden_by_the_cache(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    (package / "__init__.py").touch()
    caller = "from . import inner\n@compiled\ndef outer():\n    return inner.value()\n"
    (package / "caller.py").write_text(HEADER + caller)
    code = (
        "from kernels.caller import outer; print(outer(), len(outer.dispatcher.stats.cache_hits))"
    )
    path = os.pathsep.join([str(tmp_path), *sys.path])

    def run():
        environment = os.environ | {"PYTHONPATH": path, "SKLSURV_LB_COMPILE": "always"}
        return subprocess.check_output([sys.executable, "-c", code], env=environment).split()

    (package / "inner.py").write_text(HEADER + "@compiled\ndef value():\n    return 1\n")
    assert (run(), run()) == ([b"1", b"0"], [b"1", b"1"])
    (package / "inner.py").write_text(HEADER + "@compiled\ndef value():\n    return 22\n")
    assert run() == [b"22", b"0"]


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    """A function that makes a kernel as a new process would, with its cache in `tmp_path`."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Kernel, "when", "always")
    return lambda: compiled(doubled)


def doubled(value):
    return 2 * value


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("length", [0, 40])
def test_a_damaged_cache_is_rebuilt(suffix, length, fresh_kernel, tmp_path):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:length])
    assert fresh_kernel()(2) == 4
    later = fresh_kernel()
    assert later(3) == 6 and later.dispatcher.stats.cache_hits


def test_a_cache_with_no_room_is_done_without(fresh_kernel, monkeypatch):
    def no_room(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", no_room)
    assert fresh_kernel()(2) == 4
