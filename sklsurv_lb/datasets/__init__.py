"""The real data sets that ship with the library."""

from importlib.resources import files

import pandas as pd

from ..inputs.validation import check_number

__all__ = ["load_channing", "load_senators"]

_DESCRIPTION = """\
Channing House: 462 residents of a retirement centre in Palo Alto, followed from their arrival
(1964 onwards) until they died, left, or the study ended in July 1975. Collected by Hyde (1980), and
taken from `channing` in the R package boot (Canty and Ripley; licence "Unlimited").

One value is corrected. Row 434 of the source (index 433) has entry 959 and exit 912; its recorded
stay of 53 months implies an entry of 859, which is used here.
"""
_SENATORS = """\
The Senate of Canada: the 930 people appointed from 1867 to 2013 who took their seats, and how long
each served. Taken from `load_canadian_senators` in lifelines (Davidson-Pilon; MIT licence).
"""
_CENSUS_YEARS = (1900, 1925, 1950, 1975, 2000)
_FOLLOW_UP = 20


def load_channing(*, from_age: float | None = None) -> pd.DataFrame:
    """Load the Channing House cohort (Hyde 1980), from R's ``boot`` package.

    The source's row 434 has entry 959 after exit 912. Its stay of 53 months implies an entry of
    859, and that correction is made here. ``attrs["description"]`` holds the credit.
    Residents entered late, but not at a steady rate: the sample is not length-biased.

    Parameters
    ----------
    from_age : float, optional
        Keep those who entered at this age in years or later, and give ``entry`` and ``exit`` in
        years since that age. By default all 462 rows come with ages in months.

    Returns
    -------
    pandas.DataFrame
        A row for each resident, with the columns ``sex``, ``entry``, ``exit`` and ``died``.

    See Also
    --------
    load_senators : A length-biased cohort whose population is known.

    References
    ----------
    * Hyde (1980), for the data.

    Examples
    --------
    >>> from sklsurv_lb.datasets import load_channing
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


def load_senators(*, population: bool = False, incident: bool = False) -> pd.DataFrame:
    """Load a real length-biased cohort whose population is known: Canada's senators.

    The cohort is those who were sitting on 1 January 1900, 1925, 1950, 1975 or 2000, each followed
    for up to 20 years. A few people are in it twice. The records are lifelines', and end on
    1 October 2013. ``attrs["description"]`` holds the credit.

    Parameters
    ----------
    population : bool, default=False
        Give every appointment instead, from its first day: the truth that the cohort estimates.
    incident : bool, default=False
        Add to the cohort those appointed in the five years after each date, who are followed from
        their appointment until the same close, and a column ``incident`` that marks them.

    Returns
    -------
    pandas.DataFrame
        ``entry`` and ``exit`` in years from appointment, ``event`` for having left the Senate, and
        the ``year`` of recruitment. The population has ``appointed``, ``exit`` and ``event``.

    See Also
    --------
    load_channing : A left-truncated cohort that is not length-biased.

    Examples
    --------
    >>> from sklsurv_lb.datasets import load_senators
    >>> len(load_senators()), len(load_senators(population=True))
    (448, 930)
    """
    with files(__name__).joinpath("senators.csv").open() as source:
        terms = pd.read_csv(source, dtype={"event": bool}, parse_dates=["appointed"])
    table = terms.assign(exit=terms["days"] / 365.25)[["appointed", "exit", "event"]]
    if not population:
        parts = []
        for year in _CENSUS_YEARS:
            entry = (pd.Timestamp(year, 1, 1) - table["appointed"]).dt.days / 365.25
            close = entry + _FOLLOW_UP
            part = {"year": year, "entry": entry, "exit": table["exit"].clip(upper=close)}
            part["event"] = table["event"] & (table["exit"] <= close)
            parts.append(pd.DataFrame(part)[(entry >= 0) & (entry < table["exit"])])
            if incident:
                is_new = table["appointed"].dt.year.between(year, year + 4) & (entry < 0)
                parts[-1] = parts[-1].assign(incident=False)
                parts.append(pd.DataFrame(part)[is_new].assign(entry=0.0, incident=True))
        table = pd.concat(parts, ignore_index=True)
    table.attrs["description"] = _SENATORS
    return table
