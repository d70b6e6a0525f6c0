"""Progress bars: which step the command is at, and how many resamples have been drawn.

A fit cannot say how far it has got, so the command's bar moves from step to step, and a thread
keeps its clock going.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_STEPS = {
    "read": "Reading the file",
    "check": "Checking the design",
    "estimate": "Estimating the curves",
    "regress": "Fitting the regression",
    "compare": "Comparing the groups",
    "families": "Fitting parametric families",
    "write": "Writing the report",
}
_DELAY = 2.0  # seconds; a quicker run shows no bar
_TICK = 0.2
_FORMAT = "{desc:<28}|{bar:21}| {elapsed}{postfix}"

_bar: Any = None


@contextmanager
def shown(is_wanted: bool) -> Iterator[None]:
    """Show the bar on standard error while the block runs, and then wipe it."""
    global _bar
    if not is_wanted:
        yield
        return
    from tqdm import tqdm

    bar = tqdm(
        desc="Starting",
        total=len(_STEPS),
        bar_format=_FORMAT,
        delay=_DELAY,
        miniters=0,
        leave=False,
    )
    finished = threading.Event()

    def tick() -> None:
        while not finished.wait(_TICK):
            bar.update(0)

    clock = threading.Thread(target=tick, name="progress", daemon=True)
    _bar = bar
    clock.start()
    try:
        yield
    finally:
        _bar = None
        finished.set()
        clock.join()
        bar.close()


def begin(step: str) -> None:
    """Say that one of the `_STEPS` begins. Without a bar this does nothing."""
    if (bar := _bar) is not None:  # read once, since another thread may close it
        bar.n = list(_STEPS).index(step)
        bar.set_description_str(_STEPS[step], refresh=False)


def remark(text: str) -> None:
    """Write a remark beside the bar, in place of any other."""
    if (bar := _bar) is not None:
        bar.set_postfix_str(text, refresh=False)


@contextmanager
def counting_resamples(total: int, is_wanted: bool) -> Iterator[Callable[[int], object]]:
    """Give a function that is told how many more are done.

    The count stands beside the command's bar if that is open, and otherwise has a bar of its own.
    """
    if _bar is None:
        from tqdm.auto import tqdm

        with tqdm(total=total, unit=" resamples", leave=False, disable=not is_wanted) as bar:
            yield bar.update
        return
    done = 0

    def advance(more: int) -> None:
        nonlocal done
        done += more
        remark(f"{done:,} of {total:,} resamples")

    try:
        yield advance
    finally:
        remark("")
