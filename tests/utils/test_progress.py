import io
import sys
import threading
import time

import numpy as np
import pytest

from sklsurv_lb import cli
from sklsurv_lb._utils import progress
from sklsurv_lb._utils.compiling import compiled
from sklsurv_lb.resampling import resample


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def wait_for(self, text):
        deadline = time.monotonic() + 30
        while text not in self.getvalue():
            assert time.monotonic() < deadline
            time.sleep(0.005)


def use_terminal(monkeypatch, delay=1e-6):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setattr(progress, "_DELAY", delay)
    monkeypatch.setattr(progress, "_TICK", 0.001)
    return sys.stderr


def test_the_bar_is_drawn_while_a_step_is_silent_and_wiped_after_an_error(monkeypatch):
    terminal = use_terminal(monkeypatch)
    with pytest.raises(KeyError), progress.shown(True):
        progress.begin("regress")
        terminal.wait_for("Fitting the regression")
        clocks = [thread for thread in threading.enumerate() if thread.name == "progress"]
        raise KeyError
    assert not terminal.getvalue().split("\r")[-2].strip()
    assert len(clocks) == 1 and not clocks[0].is_alive()


@pytest.mark.parametrize(("is_wanted", "delay"), [(False, 1e-6), (True, 1000)])
def test_nothing_is_drawn_unasked_or_in_a_quick_run(monkeypatch, is_wanted, delay):
    terminal = use_terminal(monkeypatch, delay)
    with progress.shown(is_wanted):
        progress.begin("read")
        time.sleep(0.15)
    assert not terminal.getvalue()


def test_compiling_is_announced_until_it_ends(monkeypatch):
    remarks = []
    monkeypatch.setattr(progress, "remark", remarks.append)
    names = {"__name__": __name__}
    exec("def first(values): return values[0]", names)  # with no file, it is never on disk
    assert compiled(names["first"]).dispatcher(np.ones(1)) == 1
    assert "compiling" in remarks[0] and remarks[-1] == ""


def test_the_command_names_its_steps_in_order(monkeypatch, tmp_path, few_resamples):
    use_terminal(monkeypatch)
    seen = []
    monkeypatch.setattr("tqdm.tqdm.set_description_str", lambda _, text, refresh: seen.append(text))
    rows = "".join(f"{t},{t % 2},{t % 7}\n" for t in range(1, 41))
    (tmp_path / "a.csv").write_text("t,g,x\n" + rows)
    flags = ["--time", "t", "--group", "g", "--covariates", "x", "--design", "truncated"]
    assert cli.main(["analyze", str(tmp_path / "a.csv"), *flags]) == 0
    assert seen == list(progress._STEPS.values())


def test_resampling_counts_beside_the_bar_and_never_leaves_its_line(monkeypatch):
    terminal = use_terminal(monkeypatch)

    def task(rng, size):
        if next(blocks) == 1:
            terminal.wait_for("10 of 20 resamples")
        return rng.random(size)

    blocks = iter(range(2))
    with progress.shown(True):
        resample(task, 20, 10, progress=True)
    assert not {"\n", "\x1b"} & set(terminal.getvalue())
    assert terminal.getvalue().endswith("\r")
