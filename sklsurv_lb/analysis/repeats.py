"""Giving each warning once, though several steps of an analysis meet the same problem."""

from dataclasses import replace

from ..exceptions import Lines, Notice

# Facts that say which class met a problem, and not what the problem is.
_WHO = ("method", "alternatives")


def without_repeats(warnings: list[Notice]) -> list[Notice]:
    """Merge the warnings that differ only in their steps and lines. The first keeps its place."""
    alike: dict[str, list[Notice]] = {}
    # Each reading of dates tells of the century, and the earliest date speaks for all.
    centuries = [warning for warning in warnings if warning.code == "century_assumed"]
    earliest = min(centuries, key=lambda warning: warning.facts["year"], default=None)
    for warning in warnings:
        if warning.code == "century_assumed" and warning is not earliest:
            continue
        facts = {name: value for name, value in warning.facts.items() if name not in _WHO}
        # That a step was not run is news each time, whatever stopped it.
        stopped = [part for part in warning.context if part.code == "step_not_run"]
        alike.setdefault(repr((warning.code, warning.text, facts, stopped)), []).append(warning)
    return [_merged(notices) for notices in alike.values()]


def _merged(notices: list[Notice]) -> Notice:
    first = notices[0]
    if first.lines is None or len(notices) == 1:
        return first
    numbers = {number for each in notices if each.lines for number in each.lines.numbers}
    context = first.context if all(each.context == first.context for each in notices) else ()
    return replace(first, lines=Lines(tuple(sorted(numbers)), first.lines.noun), context=context)
