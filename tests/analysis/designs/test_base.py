import pandas as pd

import sklsurv_lb as slb

from ..samples import ARM, LIFE, PLAIN


def test_a_group_that_enters_late_is_not_compared_from_the_start():
    table = pd.DataFrame({"t": LIFE + 2 * ARM, "a": 2 * ARM, "g": ARM})
    result = slb.analyze(table, group="g", **PLAIN).to_dict()
    assert not result["differences"] and "do not compare" in str(result["finding"])
    assert slb.analyze(table, group="g", start=2, **PLAIN).to_dict()["differences"]
