"""Net survival: its sentence, its table and its curves."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...analysis.findings import Estimate, Findings
from ...analysis.origins import years_per_unit
from ...analysis.topics.net import TOPIC, NetSurvival
from ...plotting import short_text
from ...rates.net import are_unstable, plot_net_survival
from .. import drawing, phrases, records, words
from ..blocks import BRACKETS, Block, Judgement, Table, View, upright
from ..figures import Picture, on_axes
from ..records import Record, Sheet
from .rates import is_unit_doubted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _trusted(findings: Findings) -> NetSurvival | None:
    """Return the result, without the figures that the report has warned of."""
    if (net := TOPIC.result(findings)) is None or is_unit_doubted(findings):
        return None
    return NetSurvival(*([_while_stable(table) for table in tables] for tables in net))


def _while_stable(table: pd.DataFrame) -> pd.DataFrame:
    sizes = table[["at_risk", "effective_n"]].to_numpy().T
    return table.mask(pd.Series(are_unstable(*sizes), table.index), axis=0)


def _estimates(table: pd.DataFrame) -> list[Estimate]:
    columns = table.reset_index()[["time", "estimate", "lower", "upper", "se"]]
    return [Estimate(*row) for row in columns.to_numpy().tolist()]


def _finding(findings: Findings) -> list[str]:
    """Tell of the last time that was asked for or, by default, of the one nearest five years."""
    if (net := _trusted(findings)) is None:
        return []
    leading = [group.label for group in findings.leading_groups]
    by_group = zip(findings.groups, net.at, strict=True)
    known = phrases.known([_estimates(at) for group, at in by_group if group.label in leading])
    if not known:
        return []
    five_years = 5 / years_per_unit(findings.options)
    usual = min(known, key=lambda row: abs(row[0].time - five_years))
    row = known[-1] if findings.options.at else usual
    figures = f"to {words.moment(findings, row[0].time)} {phrases.shares(findings, row)}"
    if any(warning.code == "net_time_unobserved" for warning in findings.warnings):
        whom = "nobody" if len(findings.groups) == 1 else "in some group nobody"
        return [
            f"net survival may be too high, because {whom} was at risk for part of the time since "
            "diagnosis",
            f"leaving out that time, net survival {figures}",
        ]
    return [f"net survival {figures}"]


def _draw(findings: Findings, net: NetSurvival, ax: "Axes") -> None:
    names = [short_text(name, 40) for name in words.group_names(findings)]
    plot_net_survival(net.curves[0] if len(names) == 1 else pd.concat(net.curves, keys=names), ax)
    ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
    drawing.time_axis(findings, ax)


def _blocks(findings: Findings) -> Iterator[Block]:
    if (net := _trusted(findings)) is None:
        return
    rows = [["", *words.group_names(findings)]]
    for row in zip(*map(_estimates, net.at), strict=True):
        rows.append([f"To {words.moment(findings, row[0].time)}", *map(words.share, row)])
    meaning = "the survival if the excess over the population's mortality were the only risk"
    note = f"This is {meaning}. It can rise, and can pass 100%. {BRACKETS}"
    yield Table("Net survival", upright(findings, rows), note, is_main=True)
    caption = f"Net survival, with 95% bands: {meaning}."
    yield Picture("net-survival", caption, on_axes(partial(_draw, findings, net)))


def _judgements(findings: Findings) -> Iterator[Judgement]:
    if _trusted(findings) is not None:
        yield Judgement(
            "Without the disease, patients would die at the reference rates.",
            "Net survival rests on this, and the data cannot show it.",
        )


def _methods(findings: Findings) -> Iterator[str]:
    if _trusted(findings) is not None:
        yield (
            "Net survival was estimated as by Pohar Perme, Stare and Estève (2012), with intervals "
            "on the log scale."
        )


def _content(findings: Findings) -> dict[str, Any]:
    if (net := TOPIC.result(findings)) is None:
        return {"net_survival": None}
    by_group = zip(findings.groups, net.at, strict=True)
    return {"net_survival": {g.label: at.reset_index().to_dict("records") for g, at in by_group}}


def _sheets(findings: Findings, values: Record) -> Iterator[Sheet]:
    if (net := TOPIC.result(findings)) is not None:
        labels = [group.label for group in findings.groups]
        table = pd.concat(net.at, keys=labels, names=["group", "time"])
        yield "Net survival", records.of_table(table)


VIEW = View(
    "Net survival",
    finding=_finding,
    leads=True,
    judgements=_judgements,
    blocks=_blocks,
    methods=_methods,
    content=_content,
    sheets=_sheets,
)
