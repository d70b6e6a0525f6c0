"""The ``sklsurv-lb`` command: arguments in, exit status out."""

import argparse
import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from ._utils import progress
from ._utils.choices import flag
from ._utils.garbage import collector_paused
from ._utils.version import __version__
from .analysis.options import CHOICES, COMMA_LISTS, TOPIC_FLAGS, Options, split_list

# The flags of `Options`, by section of the help: what each takes, and what it means.
_FLAGS: dict[str, dict[str, tuple[str | None, str]]] = {
    "times": {
        "time": ("COL", "time from onset to the event or to censoring"),
        "entry": ("COL", "time from onset to enrolment"),
        "follow_up": ("COL", "in place of --time, the time from --entry to the end"),
        "incident": ("COL", "in a prevalent cohort, 1 or yes for a case followed from onset"),
        "left": ("COL", "last time seen free of the event (with --right)"),
        "right": ("COL", "first time seen after the event; blank if never"),
        "max_follow_up": ("COL", "in a trial, the time to the study's end"),
        "cutoff": (
            "COL|DATE",
            "for a registry, which holds no later event: the time from onset to its close or, with "
            "--onset, the date; --entry or --enrolled is then its opening",
        ),
    },
    "dates": {
        "onset": ("COL", "date of onset"),
        "onset_latest": (
            "COL",
            "the latest that onset can have been, --onset being the earliest; with --time or "
            "--left, which then run from the earliest onset, it is a time too",
        ),
        "enrolled": ("COL|DATE", "date of enrolment: a column, or one date"),
        "end": ("COL", "date of the event or of censoring"),
        "end_latest": ("COL", "the latest that the end can have been, --end being the earliest"),
        "study_end": ("COL|DATE", "blank or later ends are censored here"),
    },
    "what time is, and what to call things": {
        "time_scale": (None, "whether the times are ages, or run from an onset"),
        "unit": (None, "unit of the times (from dates: default days, or years for ages)"),
        "follow_up_unit": (None, "unit of --follow-up, if it is not that of --entry"),
        "show_unit": (None, "unit in which to print and draw; flags and JSON keep --unit"),
        "event_name": ("TEXT", "what the event is, such as recurrence"),
        "label": ("COL[:LEVEL]=TEXT", "what to call a column or a level; may be repeated"),
        "time_label": ("TEXT", "what to write under the time axis"),
    },
    "other columns": {
        "event": ("COL", "1/0, true/false or yes/no (default: all events)"),
        "event_value": ("VALUE", "what marks an event; may be repeated"),
        "group": ("COL", "labels of the groups to compare"),
        "id": ("COL", "labels of subjects, whose start-stop rows are joined"),
        "weights": ("COL", "weight of each row"),
        "weight_kind": (None, "numbers of subjects (default) or sampling weights"),
    },
    "competing risks": {
        "cause": ("COL", "which kind of event came first"),
        "censored": (
            "LABEL",
            "the label of a row with no event (default 0), '' for a blank, or none; may be "
            "repeated",
        ),
        "main_cause": ("LABEL", "the cause to tell of first (default: the first)"),
    },
    "regression": {
        "covariates": ("COLS", "columns to adjust for, as a,b,c"),
        "formula": ("TERMS", "in place of those, a model such as 'age * sex + log(bili)'"),
        "factors": ("COLS", "covariates whose numbers are labels"),
        "reference": (
            "COL=LEVEL",
            "the level that others are set against (default: the first); may be repeated",
        ),
        "strata": ("COLS", "columns whose levels have their own baselines"),
        "cluster": ("COL", "labels of rows that are not independent"),
    },
    "analysis": {
        "design": (None, "auto (default) takes length-biased only if entry gives good evidence"),
        "distribution": (
            None,
            "the family for uncertain onsets, current durations or a cutoff (default: by AIC)",
        ),
        "growth_rate": ("RATE", "with uncertain onsets, their exponential growth per unit of time"),
        "resolution": ("STEP", "the step to which current durations were rounded down; 0 if exact"),
        "start": ("TIME", "report curves given survival to this time (default: a sound one)"),
        "at": ("TIMES", "times at which to give survival, as 1,5"),
        "tau": ("TIME", "give mean survival up to this time"),
        "full": (None, "print every table and warning, and the methods"),
        "seed": ("N", "seed for resampling (default 0)"),
    },
    "reading": {
        "sheet": ("NAME", "name or number of a workbook's sheet"),
        "encoding": ("NAME", "text encoding, such as cp1250"),
        "decimal": (None, "the decimal mark"),
        "date_format": ("FORMAT", "dmy, mdy, a pattern such as %%d/%%m/%%y, excel or decimal-year"),
        "partial_dates": (
            None,
            "take a bare month or year as its middle, or every date as a range",
        ),
        "where": (
            "COL=VALUE",
            "use only these rows; also !=, <, <=, > and >=, in quotes; may be repeated",
        ),
        "missing": ("CODE", "a code for missing, such as 999 or age=999; may be repeated"),
        "not_missing": ("LABEL", "a label, such as NA, that is no gap"),
        "group_case": (None, "for labels and typed values that differ only by case"),
        "drop_invalid": (None, "leave out unusable rows"),
    },
}
_FLAGS |= {
    topic: {name: (declared.takes, declared.help) for name, declared in flags.items()}
    | _FLAGS.get(topic, {})
    for topic, flags in TOPIC_FLAGS.items()
}
_REPEATABLE = ("event_value", "censored", "reference", "where", "missing", "not_missing", "label")
_NUMBER_TYPES = {
    "start": float,
    "tau": float,
    "seed": int,
    "growth_rate": float,
    "resolution": float,
}
_OUTPUTS = {
    "html": ("OUT", "also write a self-contained page"),
    "xlsx": ("OUT", "also write a workbook with every table and the curves"),
    "figures": ("DIR", "also write each figure there, as SVG and PDF"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, or 2 for bad input, or 130 if interrupted."""
    arguments = vars(_parser().parse_args(argv))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if argv is None:  # the process is the command's own
            _import_the_analysis()
        _run(**arguments)
    except ValueError as error:
        # An error from another library has no notice.
        message = error.notice.for_command() if hasattr(error, "notice") else error
        print(f"sklsurv-lb: error: {message}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("sklsurv-lb: interrupted", file=sys.stderr)
        return 130
    return 0


def _import_the_analysis() -> None:
    """Import the libraries, sparing the collector many searches of objects that will last."""
    with collector_paused():
        import_module(".report.api", __package__)
        gc.freeze()
    atexit.register(gc.freeze)


def _run(file: str | None, json: bool, jobs: int, **options: Any) -> None:
    # Only now, so that help and a mistyped flag need not wait for the numerical libraries.
    from .exceptions import collect_warnings
    from .report import api, demos, output

    outputs = {name: options.pop(name) for name in _OUTPUTS}
    source: Any = file
    with suppress(OSError):
        source = sys.stdin.fileno() if file == "-" else file
    paths = [outputs[name] for name in ("html", "xlsx") if outputs[name] is not None]
    output.check_outputs(paths, source, outputs["figures"])
    options |= {"n_jobs": jobs, "progress": sys.stderr.isatty()}
    with progress.shown(options["progress"]):
        report = demos.run_demo(**options) if file is None else api.analyze(file, **options)
        progress.begin("write")
        with collect_warnings() as of_outputs:
            report.save(**outputs)
    with output.writing("standard output"):
        _print(report.to_json() if json else report)
    warnings = report.warnings if json else []  # the text has them in it
    for warning in warnings + [warning.notice.for_command() for warning in of_outputs]:
        print(f"sklsurv-lb: warning: {warning}", file=sys.stderr)


def _print(text: object) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        # Or else Python would try to write the rest as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` has all that it wants
            raise


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("sklsurv-lb", description="Analyse biased survival data.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    demo = commands.add_parser("demo", help="analyse a cohort that is built in", allow_abbrev=False)
    demo.set_defaults(file=None)
    demo.add_argument(
        "name",
        nargs="?",
        default="channing",
        choices=("channing", "senators"),
        help="Channing House (the default), or a length-biased cohort with a known answer",
    )
    analyze = commands.add_parser(
        "analyze",
        help="analyse a study's file: text, a workbook, Stata, SPSS, SAS or Parquet",
        usage="%(prog)s FILE (--time COL | --left COL --right COL | --onset COL --end COL) ...",
        allow_abbrev=False,
    )
    analyze.add_argument("file", metavar="FILE", help="the table, or - for standard input")
    analyze.add_argument("--study", metavar="FILE", help="options in TOML, which flags override")
    for title, flags in _FLAGS.items():
        section = analyze.add_argument_group(title)
        for name, (metavar, text) in flags.items():
            _add_option(section, name, metavar, text)
    for name in ("seed", "full"):
        _add_option(demo, name, *_FLAGS["analysis"][name])
    for command in (demo, analyze):
        command.add_argument("--json", action="store_true", help="print one JSON object")
        for name, (metavar, text) in _OUTPUTS.items():
            command.add_argument(flag(name), metavar=metavar, help=text)
        command.add_argument("--jobs", type=int, default=1, metavar="N", help="threads (default 1)")
    return parser


def _add_option(parser: Any, name: str, metavar: str | None, text: str) -> None:
    """Add the flag for a field of `Options`. One that is not typed cannot override a study file."""
    default = getattr(Options, name)
    parsing: dict[str, Any] = {"metavar": metavar}
    if default is False:
        parsing = {"action": "store_true"}
    elif name in COMMA_LISTS:
        parsing |= {"action": "extend", "type": split_list}
    elif name in _REPEATABLE:
        parsing |= {"action": "append"}
    else:
        kind = float if metavar == "NUMBER" else _NUMBER_TYPES.get(name)
        parsing |= {"type": kind, "choices": CHOICES.get(name)}
    parser.add_argument(flag(name), default=argparse.SUPPRESS, help=text, **parsing)
