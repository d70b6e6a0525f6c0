"""The real data set that ships with the library."""

from importlib.resources import files

import pandas as pd

from ..validation import check_number

__all__ = ["load_channing"]

_DESCRIPTION = """\
Channing House: 462 residents of a retirement centre in Palo Alto, followed from their arrival
(1964 onwards) until they died, left, or the study ended in July 1975. Collected by Hyde (1980), and
taken from `channing` in the R package boot (Canty and Ripley; licence "Unlimited").

One value is corrected. Row 434 of the source (index 433) has entry 959 and exit 912; its recorded
stay of 53 months implies an entry of 859, which is used here.
"""


def load_channing(*, from_age: float | None = None) -> pd.DataFrame:
    """Load the Channing House cohort (Hyde 1980), from R's ``boot`` package.

    The source's row 434 has entry 959 after exit 912. Its stay of 53 months implies an entry of
    859, and that correction is made here. ``attrs["description"]`` holds the credit.

    Parameters
    ----------
    from_age : float, optional
        Keep those who entered at this age in years or later, and give ``entry`` and ``exit`` in
        years since that age. By default all 462 rows come with ages in months.

    Returns
    -------
    pandas.DataFrame
        With the columns ``sex``, ``entry``, ``exit`` and ``died``.

    Examples
    --------
    >>> residents = load_channing(from_age=65)
    >>> len(residents), int(residents.died.sum())
    (450, 172)
    """
    with files(__name__).joinpath("channing.csv").open() as source:
        table = pd.read_csv(source, dtype={"died": bool})
    table.loc[433, "entry"] = 859
    if from_age is not None:
        check_number("from_age", from_age, allow_low=True)
        table = table[table["entry"] >= 12 * from_age].reset_index(drop=True)
        table[["entry", "exit"]] = (table[["entry", "exit"]] - 12 * from_age) / 12
    table.attrs["description"] = _DESCRIPTION
    return table
