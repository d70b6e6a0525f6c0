"""Run the studies that a script names, and print each as a Markdown table."""

import argparse
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from joblib import Parallel, delayed

Runs = Callable[[int], int]
Rows = Iterator[list[object]]


def replicate(one: Callable[..., object], runs: int, *arguments: object) -> np.ndarray:
    """Return ``one(seed, *arguments)`` for each seed below ``runs``, without its warnings."""
    return np.array(Parallel(-1)(delayed(_quietly)(one, seed, *arguments) for seed in range(runs)))


def _quietly(one: Callable[..., object], *arguments: object) -> object:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return one(*arguments)


def main(description: str | None, *functions: Callable[[Runs], Rows]) -> None:
    studies = {study.__name__: study for study in functions}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=", ".join(studies))
    parser.add_argument("--quick", action="store_true", help="four runs: the figures mean nothing")
    arguments = parser.parse_args()
    if not set(arguments.studies) <= set(studies):
        parser.error(f"the studies are {', '.join(studies)}")
    for name in arguments.studies or studies:
        print(f"\n{name}\n")
        for number, row in enumerate(studies[name](lambda full: 4 if arguments.quick else full)):
            cells = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in row)
            rule = "" if number else "\n" + "|---" * len(row) + "|"
            print("|", " | ".join(cells), "|" + rule, flush=True)
