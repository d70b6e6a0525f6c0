"""The ``sklsurv-lb`` command: arguments in, exit status out."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from functools import partial
from typing import Any

from ._utils.version import __version__
from .analysis.options import Options, flag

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
        _run(**arguments)
    except ValueError as error:
        print(f"sklsurv-lb: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("sklsurv-lb: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _run(file: str | None, json: bool, jobs: int, **options: Any) -> None:
    # Only now, so that help and a mistyped flag need not wait for the numerical libraries.
    from .report import api, demos, output

    outputs = {name: options.pop(name) for name in _OUTPUTS}
    source: Any = file
    with suppress(OSError):
        source = sys.stdin.fileno() if file == "-" else file
    paths = [outputs[name] for name in ("html", "xlsx") if outputs[name] is not None]
    output.check_outputs(paths, source, outputs["figures"])
    running: dict[str, Any] = {"n_jobs": jobs, "progress": sys.stderr.isatty()}
    report = (demos.run_demo if file is None else partial(api.analyze, file))(**running, **options)
    report.save(**outputs)
    print(report.to_json() if json else report, flush=True)
    for warning in report.warnings if json else []:
        print(f"sklsurv-lb: warning: {warning}", file=sys.stderr)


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
    own = commands.add_parser(
        "analyze",
        help="analyse a study's file: text, a workbook, Stata, SPSS, SAS or Parquet",
        usage="%(prog)s FILE (--time COL | --left COL --right COL | --onset COL --end COL) ...",
        allow_abbrev=False,
    )
    own.add_argument("file", metavar="FILE", help="the table, or - for standard input")
    sections: dict[str, Any] = {}
    for option in fields(Options):
        parsing = {**option.metadata, "default": option.default}
        parsing["help"] = parsing["help"].replace("%", "%%")
        section = parsing.pop("section")
        if section not in sections:
            sections[section] = own.add_argument_group(section)
        for place in [sections[section], demo] if option.name == "seed" else [sections[section]]:
            place.add_argument(flag(option.name), **parsing)
    for command in (demo, own):
        command.add_argument("--json", action="store_true", help="print one JSON object")
        for name, (metavar, text) in _OUTPUTS.items():
            command.add_argument(flag(name), metavar=metavar, help=text)
        command.add_argument("--jobs", type=int, default=1, metavar="N", help="threads (default 1)")
    return parser
