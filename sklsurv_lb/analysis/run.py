"""The standard analysis of one study: settle the design, estimate each group, and test."""

import os
import shlex
from typing import Any

from joblib import parallel_config

from ..exceptions import collect_warnings
from ..tables.sheet import tidy
from .designs import design_for
from .findings import Findings
from .groups import estimate_groups
from .loading import load_study
from .options import Options
from .people import describe_people
from .times import choose_times
from .work import Work


def run_analysis(data: Any, options: Options, running: dict[str, Any]) -> Findings:
    """Read and analyse a table. ``running`` holds ``n_jobs`` and ``progress``."""
    with collect_warnings() as caught:
        work = Work(load_study(data, options), options, running)
    for warning in caught:
        work.say(str(warning))
    found = work.found
    if isinstance(data, str | os.PathLike) and data != "-":
        found.source = os.path.abspath(data)
    name = tidy(os.path.basename(found.source or "").encode(errors="replace").decode())
    found.title = f"Survival analysis of {name}" if name else "Survival analysis"
    found.command = f"sklsurv-lb analyze {shlex.quote(name or 'FILE')} {options.flags()}"
    with parallel_config(backend="threading"):
        _run(work)
    return found


def _run(work: Work) -> None:
    found = work.found
    design, found.reason = design_for(work.options).settle(work)
    found.design = design.name
    design.check_entry(work)
    if work.effort.is_cut and (cuts := design.cuts(work.effort)):
        found.effort = f"The study is large, so: {'; '.join(cuts)}."
    choose_times(work, design.conditional)
    describe_people(work, design)
    if work.options.has_regression:
        design.regress(work)
    estimate_groups(work, design)
    if work.study.cluster is not None:
        work.say("Only the ratios allow for --cluster. Elsewhere rows count as independent.")
    if work.options.start and (found.regression is not None or len(found.groups) > 1):
        work.say(
            "--start applies to the curves and what is read from them. Rank tests and hazard "
            "ratios use all times."
        )
    if work.study.weight is not None:
        work.say("The other tests take no survey weights, and are left out.")
        return
    if len(work.study.labels) > 1:
        design.compare(work)
    design.finish(work)
