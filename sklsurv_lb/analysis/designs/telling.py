"""How a design's findings are told. The defaults suit right-censored times with any entry."""

from typing import TYPE_CHECKING, Any, NamedTuple

from ...plotting import draw_curve
from ..findings import Findings, Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Assumption(NamedTuple):
    """What the results rely on, the tests of it by name, and what to say if none of them ran."""

    text: str
    tests: tuple[str, ...] = ()
    otherwise: str = "The data cannot show this. Judge it from how the study was run."


class Telling:
    """The words and the drawing that a report takes from a design."""

    clock = "onset"  # what times run from
    quantity = "Survival"  # what a curve shows
    naive: str | None = "Kaplan-Meier, ignoring entry"  # None where nothing is corrected
    counted = "Number at risk"  # what stands under the axis
    checked = "The pattern of entry"  # what the tests of assumptions are of
    caption = ""  # what more a reader of the main figure must know

    def describe(self, found: Findings) -> str:
        """Say in plain words how people came to be in the study, and what is done about it."""
        if not found.late:
            return "Everybody was followed from the start, so the curves are Kaplan-Meier's."
        return (
            "People joined the study late, and anybody whose event came sooner was never seen. "
            "The analysis allows for that by counting each person only from entry."
        )

    def counts(self, found: Findings) -> str:
        """Say what the numbers under the main figure are."""
        rising = " They can rise, because people join late." * found.late
        return f"Under the axis are the numbers being followed.{rising}"

    def assumptions(self, found: Findings) -> list[Assumption]:
        """List what the curves rely on."""
        entry = Assumption(
            "A person's time of entry says nothing about how long they would live.",
            ("QuasiIndependenceTest",),
            "The test could not be run on these rows.",
        )
        loss = Assumption("People whose follow-up ended were at the same risk as those who stayed.")
        return [entry, loss] if found.late else [loss]

    def methods(self, found: Findings) -> str:
        """Say, as a paper would, how the curves and their intervals were found."""
        late = ", with risk sets that allow for delayed entry (Tsai, Jewell and Wang 1987)"
        variance = "Greenwood's (1926) variance"
        if found.options.weight_kind == "survey":
            variance = "the infinitesimal jackknife"
        return (
            "Survival was estimated by the product-limit method (Kaplan and Meier 1958)"
            f"{late * found.late}. Pointwise intervals used {variance} on the log-log scale, and "
            "were inverted to give those of medians (Brookmeyer and Crowley 1982)."
        )

    def draw(self, ax: "Axes", group: Group, label: str, **style: Any) -> None:
        """Draw one group's curve and its band."""
        colour = draw_curve(ax, group.model.curve_, group.model.time_range_, label, **style)
        times, _, lower, upper = group.band.T
        step: Any = "post" if group.model.curve_.lefts is None else None
        ax.fill_between(times, lower, upper, step=step, color=colour, alpha=0.18, linewidth=0)


def bootstrap_words(found: Findings) -> str:
    """Say how the intervals of a design that resamples were found."""
    within = " within groups" * (len(found.groups) > 1)
    count = found.resampling["n_resamples"]
    return f"Confidence intervals came from {count} bootstrap resamples of subjects{within}."
