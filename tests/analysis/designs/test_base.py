import pandas as pd

import sklsurv_lb as slb

from ..samples import ARM, LIFE, PLAIN


def test_a_group_that_enters_late_is_not_compared_from_the_start():
    table = pd.DataFrame({"t": LIFE + 2 * ARM, "a": 2 * ARM, "g": ARM})
    assert slb.analyze(table, group="g", **PLAIN).to_dict()["conditional_on"] == 2
    result = slb.analyze(table, group="g", start=0, **PLAIN).to_dict()
    assert not result["differences"] and "median" not in result["finding"].lower()
    assert result["finding"].startswith("The curves cannot be compared, because g = 1")
    assert "Give --start 2 or later" in " ".join(result["warnings"])
    assert slb.analyze(table, group="g", start=2, **PLAIN).to_dict()["differences"]
