from .reading import times


def test_other_cells_can_settle_a_decimal_mark():
    assert times("t;a\n1,234;0,5\n", entry="a") == [1.234]
    assert times("t\n1,5\n2,25\n") == [1.5, 2.25]
