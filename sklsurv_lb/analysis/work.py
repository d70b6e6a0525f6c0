"""An analysis in progress: what its steps read, and where they leave what they find."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..exceptions import AssumptionWarning, DataError, collect_warnings, warn
from ..target import entered_late
from .effort import effort_for
from .findings import Findings, Message
from .options import Options
from .study import Study

LEVEL = 0.05
UNCHECKED: dict[str, Any] = {"check_assumptions": False}  # the analysis has its own checks
# The classes advise in terms of their arguments, and a report in terms of its flags.
_REWORDED = {
    r"\b(start|at)=": "--start ",
    r"\btau=": "--tau ",
    r"^X is\b": "The covariates are",
    r",? or set alpha > 0| \(with OneHotEncoder[^)]*\)": "",
    r": see plot_selection, .*|, or use ParametricSurvival\.": ".",
    r" Use CauseSpecificLogRankTest, or merge groups\.": "",
    r"The fit has (nearly|many) .*|The spline's likelihood .*": "The data do not fix it.",
    r"Choose (another|an earlier) time\.": r"Choose \1 time with --at.",
}


class Work:
    """A study, its options and its findings so far. ``seeded`` is for whatever resamples."""

    def __init__(self, study: Study, options: Options, running: dict[str, Any]) -> None:
        self.study, self.options, self.effort = study, options, effort_for(len(study.y))
        self.seeded = {"random_state": options.seed, **running}
        self.found = Findings(options, study.noun, study.dropped, study.notes)
        self.found.messages += [Message(*doubt) for doubt in study.doubts]
        self.found.resampling = {"n_resamples": self.effort.intervals, **self.seeded}
        self.found.late = entered_late(study.plain)
        self.groups = pd.Categorical.from_codes(study.codes, study.labels)

    def say(self, text: str) -> None:
        """Add a warning."""
        self.found.messages.append(Message(text, []))

    @contextmanager
    def step(self, name: str, rows: Any = slice(None), *, vital: bool = False) -> Iterator[None]:
        """Keep a step's warnings, by the file's lines. A refusal is one too, unless it is vital."""

        def message(problem: Exception, heading: str) -> Message:
            lines = np.unique(self.study.lines[rows][getattr(problem, "rows", [])]).tolist()
            text = getattr(problem, "template", str(problem))
            for pattern, words in _REWORDED.items():
                text = re.sub(pattern, words, text)
            return Message(f"{heading}: {text}", lines)

        with collect_warnings() as caught:
            try:
                yield
            except DataError as error:
                if vital:
                    raise DataError(message(error, name).located(self.study.noun)) from None
                self.found.messages.append(message(error, f"{name} was not run"))
        self.found.messages += [message(warning, name) for warning in caught]

    def compare(self, test: Any, suffix: str = "", **fitting: Any) -> None:
        """Run a test of the groups; by its bootstrap, if it finds the rows not exchangeable.

        ``suffix`` follows the name of its class, where that is run twice.
        """
        with self.step(name := type(test).__name__ + suffix):
            with collect_warnings() as caught:
                test.fit(self.groups, self.study.y, **fitting)
            for warning in caught:
                if isinstance(warning, AssumptionWarning) and hasattr(test, "n_resamples"):
                    test.set_params(method="bootstrap", n_resamples=self.effort.refits)
                else:
                    warn(warning)
            self.found.tests.append(replace(test.test(), name=name))
