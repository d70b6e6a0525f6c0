import pytest
from matplotlib.figure import Figure

from sklsurv_lb.report.whole import pictures

from ..analysis.samples import D, analyze

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_the_axis_starts_with_observation_and_the_numbers_at_risk_are_under_its_ticks():
    report = analyze(D.assign(time=D["time"] + 60, entry=D["entry"] + 60))
    main, figure = next(pictures(report._findings)), Figure((7, 4), layout="constrained")
    main.draw(figure)
    figure.draw_without_rendering()
    ax, table = figure.axes
    assert 59 < ax.get_xlim()[0] <= 60 and "conditional on living to time 60" in main.caption
    counts = table.texts[1:]
    assert [int(text.get_text()) for text in counts] == [3, 3, 4, 5, 5, 5, 5, 4, 3, 2, 1]
    ticks = ax.transData.transform([(tick, 0) for tick in ax.get_xticks()])[:, 0]
    centres = [text.get_window_extent().intervalx.mean() for text in counts]
    assert centres == pytest.approx(ticks, abs=1)
