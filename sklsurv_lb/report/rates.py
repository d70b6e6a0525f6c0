"""What a report says and draws of expected events, mean counts and Fine and Gray's model."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.findings import Findings
from ..plotting import draw_band, line_style, plain_text
from ..uncertainty.correction import FEW_CLUSTERS
from . import words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RATIO = ["ratio", "lower", "upper"]
_COUNT = ["estimate", "lower", "upper"]


def opening_sentences(findings: Findings) -> list[str]:
    """Tell of all the rows against the reference rates."""
    expected = findings.expected_events
    if expected is None:
        return []
    overall = expected.ratios.iloc[-1]
    if not math.isfinite(overall["ratio"]):
        return []
    if any(warning.code == "rates_in_another_unit" for warning in findings.warnings):
        return [
            "The reference rates seem to be in another unit, so the expected events are in doubt"
        ]
    events = words.counted(int(overall["observed"]), "event")
    if expected.cause is not None:
        events += f" of {findings.cause_name(expected.cause)}"
    figures = overall[_RATIO].tolist()
    ratio = words.number(figures[0], 3) if findings.is_clustered else words.ratio(figures, words.CI)
    return [
        f"Against {_expected_count(overall['expected'])} expected from the reference rates, "
        f"the study had {events} during follow-up, a ratio of {ratio}"
    ]


def _expected_count(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 else words.number(count, 3)


def methods_sentences(findings: Findings) -> list[str]:
    """Return the sentences for the paragraph of methods."""
    sentences = []
    if findings.n_curve_clusters:
        is_corrected = findings.is_since_0_4 and findings.n_curve_clusters < FEW_CLUSTERS
        corrected = ", with Student's t for so few" if is_corrected else ""
        sentences.append(
            f"The intervals of curves and the tests of groups allowed for "
            f"{findings.n_curve_clusters:,} clusters ({findings.options.cluster}){corrected}."
        )
    if findings.fine_gray is not None:
        entry = ", weighted for delayed entry (Geskus 2011)" if findings.delayed_entry else ""
        sentences.append(
            f"The incidence of {findings.cause_name(findings.causes[0])} was also modelled by the "
            f"method of Fine and Gray (1999){entry}, with the sandwich variance."
        )
    if findings.mean_counts is not None:
        sentences.append(
            "The mean number of events was the Nelson-Aalen estimate, with the robust variance of "
            "Lawless and Nadeau (1995)."
        )
    if (expected := findings.expected_events) is not None:
        sentences.append(
            f"Expected events came from reference rates by {words.joined(expected.matched_on)}, "
            "and observed over expected had an exact Poisson interval (Breslow and Day 1987)."
        )
        if expected.curves:
            sentences.append("Expected survival was by Ederer's method.")
    return sentences


def expected_table(findings: Findings) -> tuple[str, list[list[str]], str]:
    """Return the title, the rows and the note of the table of observed and expected events."""
    expected = findings.expected_events
    if expected is None:
        return "", [], ""
    rows = [["", "Person-years", "Observed", "Expected", "Ratio (SMR)"]]
    names = [_name(findings, group.label) for group in findings.groups] + ["All"]
    for name, (_, line) in zip(names, expected.ratios.iterrows(), strict=False):
        counts = [f"{line['person_time']:,.0f}", f"{line['observed']:,.0f}"]
        ratio = words.ratio(line[_RATIO].tolist())
        rows.append([name, *counts, _expected_count(line["expected"]), ratio])
    note = (
        f"Expected events are from {Path(findings.options.rates).name}, by "
        f"{words.joined(expected.matched_on)}, over all follow-up. The last band has no end."
    )
    if words.are_ages(findings):
        note += f" The study's times are taken as ages in {findings.unit or 'years'}."
    if findings.has_repeats:
        note += " Only first events count."
    title = f"Observed and expected events{words.of_cause(findings, expected.cause)}"
    return title, rows, f"{note} In brackets are 95% confidence intervals."


def count_table(findings: Findings) -> tuple[str, list[list[str]], str]:
    """Return the same for the table of mean counts."""
    counts = findings.mean_counts
    if counts is None:
        return "", [], ""
    rows = [["", *(_name(findings, label) for label in counts.tables)]]
    for place, time in enumerate(findings.at):
        figures = [table[_COUNT].iloc[place].tolist() for table in counts.tables.values()]
        cells = [words.with_interval(each, "{:.2f}".format) for each in figures]
        rows.append([f"By {words.moment(findings, time)}", *cells])
    note = "Every event counts, not only the first. In brackets are 95% confidence intervals."
    if counts.test is not None and not math.isnan(counts.test.p_value):
        note += (
            f" The robust log-rank test of all events gives {words.p_clause(counts.test.p_value)}."
        )
    since = f", after {words.moment(findings, findings.origin)}" if findings.origin else ""
    return f"Mean number of events a subject{since}", rows, note


def expected_values(findings: Findings) -> dict[str, Any] | None:
    """Return the observed and expected events as plain values."""
    expected = findings.expected_events
    if expected is None:
        return None
    records = expected.ratios.astype({"observed": int}).to_dict("records")
    labels = [group.label for group in findings.groups]
    return {
        "cause": expected.cause,
        "matched_on": expected.matched_on,
        "all": records[-1],
        "groups": dict(zip(labels, records, strict=False)),
    }


def count_values(findings: Findings) -> dict[str, Any] | None:
    """Return the mean counts as plain values."""
    counts = findings.mean_counts
    if counts is None:
        return None
    return {
        "groups": {label: _records(table) for label, table in counts.tables.items()},
        "p": None if counts.test is None else counts.test.p_value,
    }


def sheets(findings: Findings) -> list[tuple[str, list[dict[str, Any]]]]:
    """Return the workbook's sheets of these figures."""
    labels = [group.label for group in findings.groups]
    by_title = {}
    if (expected := findings.expected_events) is not None:
        names = [*labels, "all"][: len(expected.ratios)]
        ratios = expected.ratios.set_axis(pd.Index(names, name="group"))
        by_title["Observed and expected"] = _records(ratios)
        if expected.curves:
            curves = pd.concat(expected.curves, keys=labels, names=["group", "years_since_entry"])
            by_title["Expected survival"] = _records(curves)
    if findings.mean_counts is not None and findings.mean_counts.tables:
        by_title["Mean counts"] = _records(pd.concat(findings.mean_counts.tables, names=["group"]))
    return list(by_title.items())


def draw_expected(curves: pd.DataFrame, ax: "Axes") -> None:
    """Draw one group's observed curve with its band, and the expected one."""
    times = curves.index.to_numpy()
    ax.step(times, curves["observed"], where="post", label="Observed", **line_style(0))
    draw_band(ax, times, curves["lower"], curves["upper"], line_style(0)["color"])
    ax.plot(times, curves["expected"], label="Expected", **line_style(1))
    lowest = np.nanmin(curves.to_numpy())
    ax.set(xlabel="Years since entry", ylabel="Share without the event")
    ax.set_ylim(max(lowest - 0.1 * (1 - lowest) - 0.001, -0.02), 1 + 0.03 * (1 - lowest))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    ax.legend(frameon=False, loc="lower left")


def draw_counts(findings: Findings, ax: "Axes") -> None:
    """Draw each group's mean count with its band."""
    assert findings.mean_counts is not None
    for label, model in findings.mean_counts.models.items():
        model.plot(ax, label=_name(findings, label) if findings.options.group else None)
    ax.set_xlabel(plain_text(words.time_axis(findings)))


def _name(findings: Findings, label: str) -> str:
    return findings.group_name(label) if findings.options.group else "All"


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.reset_index().to_dict("records")
