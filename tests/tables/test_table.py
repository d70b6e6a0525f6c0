import io

import pandas as pd
import pytest

from sklsurv_lb import DataWarning, read_table

from ..helpers import command_refuses
from .reading import FIRST, SECOND, VARIATIONS
from .samples import TABLES, text


def test_read_table_leaves_text_as_it_is():
    data = 'dose,sign,id,code\n10,+,007,1.0\n100,-,8,a\n"10,000",-,9,b\n'
    with pytest.warns(DataWarning, match="left as text"):
        table = read_table(io.StringIO(data))
    assert table.to_numpy().T.tolist() == [
        ["10", "100", "10,000"],
        ["+", "-", "-"],
        ["007", "8", "9"],
        ["1.0", "a", "b"],
    ]


def test_read_table_refuses_a_second_table_too():
    with command_refuses("second header on line 6"):
        read_table(io.StringIO(f"t,e\n{FIRST}\nt,e,notes\n{SECOND}"))


@pytest.mark.filterwarnings("ignore:The file is not UTF-8", "ignore:There are too few cells")
@pytest.mark.parametrize("kind", ["length-biased", "dates"])
@pytest.mark.parametrize(
    "variation", [v for v in VARIATIONS if v != "dates %Y%m%d" and "N'" not in v]
)
@pytest.mark.grid
def test_read_table_gives_the_same_typed_columns(kind, variation):
    clean = read_table(io.BytesIO(text(TABLES[kind])))
    table = read_table(io.BytesIO(VARIATIONS[variation](TABLES[kind]))).rename(columns=str.lower)
    assert clean.dtypes.iloc[0].kind == ("M" if kind == "dates" else "f")
    pd.testing.assert_frame_equal(
        table[clean.columns].reset_index(drop=True), clean.reset_index(drop=True), check_dtype=False
    )


def test_read_table_leaves_an_ambiguous_column_as_text():
    with pytest.warns(DataWarning, match="date_format="):
        assert read_table(io.StringIO("a,b\n03/04/2020,1\n"))["a"].tolist() == ["03/04/2020"]
