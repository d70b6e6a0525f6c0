import re

import pytest

from ..helpers import command_refuses
from .samples import LIMITS, D, analyze

pytestmark = pytest.mark.usefixtures("few_resamples")


def test_times_when_nobody_was_observed():
    report = analyze(at="9,50", tau=50)
    seen, unseen = report.to_dict()["groups"]["all"]["survival"]
    assert seen["estimate"] > 0 and unseen == {"time": 50, **dict.fromkeys(LIMITS)}
    assert re.search(
        "--tau is 50, which is past.*survival at 50 is not given", " ".join(report.warnings)
    )
    with command_refuses("--at 5 is not after 60, where the curves start"):
        analyze(D.assign(time=D["time"] + 60, entry=D["entry"] + 60), at=5)
