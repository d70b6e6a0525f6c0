"""Print every speed and memory comparison, warm, as a Markdown table.

python docs/benchmarks/speed.py [GROUP ...] [--cpu] [--quick] [--targets]
"""

import argparse
import os
import platform
import warnings

import beside_r
import cases
import command
import fastest
import first_answer
import learners
import measure
import profile_cox
import registries
import smooth

from sklsurv_lb._utils.compiling import Kernel

GROUPS = {
    group.__name__: group
    for group in (
        first_answer.first,
        cases.vardi,
        cases.stationarity,
        cases.regression,
        beside_r.cox,
        fastest.rust,
        smooth.smooth,
        learners.boosting,
        fastest.forest,
        learners.lasso,
        fastest.adelie,
        cases.turnbull,
        profile_cox.semiparametric,
        registries.windows,
        registries.causes,
        cases.resampling,
        command.start,
        command.covariates,
        command.rows,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--cpu", action="store_true", help="time the processor, not the clock")
    parser.add_argument("--quick", action="store_true", help="tiny sizes: the figures mean nothing")
    parser.add_argument("--targets", action="store_true", help="set each figure against its aim")
    arguments = parser.parse_args()
    if not set(arguments.groups) <= set(GROUPS):
        parser.error(f"the groups are {', '.join(GROUPS)}")
    warnings.simplefilter("ignore")
    measure.use_clock("process_time" if arguments.cpu else "perf_counter")
    if arguments.quick:
        measure.most_runs = 0
    else:
        Kernel.when = "always"  # a warm time is that of compiled code
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    heads = ["ours; peer", "ours", "peer", "result", *["target", "met"] * arguments.targets]
    print("|", " | ".join(heads), "|\n" + "|---" * len(heads) + "|")
    for name in arguments.groups or GROUPS:
        for line in GROUPS[name](lambda n: max(n // 1000, 30) if arguments.quick else n):
            cells = [*line[:-1], "yes" if line.met else "NO"]
            print("|", " | ".join(cells[: len(heads)]), "|", flush=True)


if __name__ == "__main__":
    main()
