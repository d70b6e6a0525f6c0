"""What the headings and labels of a published table of rates say."""

import math
import re
from typing import Any, NamedTuple

from ..tables.sheet import tidy

_SEXES = {
    "female": "f female females woman women girls fmle frauen weiblich femmes mujeres",
    "male": "m male males man men boys mle männer männlich hommes hombres",
    "total": "t total both all persons btsx insgesamt ensemble",
}
_SEX_OF = {word: sex for sex, words in _SEXES.items() for word in words.split()}
SEX_COLUMNS = ("sex", "gender", "sexe", "sexo", "geschlecht")

# The best kind comes first: a rate needs no assumption on when, within a band, people die.
_KINDS = {
    "rate": r"\b(n?mx|(death ?)?rates?|hazard|mortality)\b",
    "probability": r"\b(n?qx|probdeath|prob\w* of (dying|death)|(death|mortality) prob\w*)\b",
    "survival": r"\b(n?px|prob|probsurv|prob\w* of surviv\w+|survival (prob\w*|rates?))\b",
}
KINDS = tuple(_KINDS)
_SCALES = {
    "age": r"(exact )?(age(s|group|grp|band)?|âge|alter|edad)\b(?!.*\brate).*|x( years)?",
    "year": r"(calendar ?)?(years?|period)( start)?|time( period)?|jahr|année|año",
}
# The other functions of a life table.
_UNUSED = r"\b(n?[aldte]x|number|expectan\w+|expectation|person years|lives|openinterval)\b"
_MULTIPLES = {"cent": 100, "k": 10**3, "thousand": 10**3, "mille": 10**3}
_MULTIPLES |= {"m": 10**6, "million": 10**6}
_SUPERSCRIPTS = str.maketrans({digit: f"^{power}" for power, digit in enumerate("²³⁴⁵⁶", 2)})
_BAND = re.compile(
    r"(?:aged?|y)?[ _\[(]*(?P<under><|lt|under|less than)?(?P<over>>=|≥|ge)? ?"
    r"(?P<low>\d+(?:[.,]\d+(?![\d\])]))?(?:e[-+]?\d+)?)"
    r"(?: ?(?:[-–—,t]|to) ?(?P<high>\d+|inf)[\])]?)?(?: ?(?:years?|yrs?|y))?"
    r" ?(?P<open>\+|plus|(?:and|or|&) (?:over|older|above|more))?(?: years)?"
)


class Heading(NamedTuple):
    """What a column's name, or a table's title, says of its values. What it does not is None."""

    kind: str | None
    per: float | None
    sex: str | None


class Band(NamedTuple):
    """A band of ages or years. ``high`` is as written: NaN if it is not, infinite if it is open."""

    low: float
    high: float


def plain(text: Any) -> str:
    """Return a heading as words in lower case, with ``q(x)`` as ``qx``."""
    text = re.sub(r"(?<=[a-z])[ _]?\(x\)|(?<=\b[mqp])_x\b", "x", tidy(text).casefold())
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text))


def scale_of(name: str) -> str | None:
    """Return "age" or "year", for a column of either."""
    words = plain(re.sub(r" \(\d\)$", "", name))  # as a repeated name is numbered
    return next((scale for scale, names in _SCALES.items() if re.fullmatch(names, words)), None)


def is_unused(name: str) -> bool:
    """Say whether a column is one such as the survivors, which the rates make needless."""
    return bool(re.search(_UNUSED, plain(name))) and read_heading(name).kind is None


def sex_of(label: Any) -> str | None:
    """Return "female", "male" or "total", for a label that is a word for one."""
    return _SEX_OF.get(plain(label).removesuffix(" sexes"))


def sexes_in(text: str) -> list[str]:
    """Return the sexes that a text names, in its order. A lone letter there is no word."""
    text = re.sub(r"\bisle of man\b|\bman years?|(?<=000) persons", "", plain(text))
    words = [word for word in text.split() if len(word) > 1 and word != "all"]
    return list(dict.fromkeys(_SEX_OF[word] for word in words if word in _SEX_OF))


def read_heading(text: str) -> Heading:
    """Read a column's name, such as ``male_qx`` or ``Rate per 100,000``, or a title."""
    words = plain(text)
    # "Mortality rate (qx)" is a probability, so the most exact word wins.
    by_exactness = ("probability", "survival", "rate")
    kind = next((kind for kind in by_exactness if re.search(_KINDS[kind], words)), None)
    sexes = sexes_in(text)
    if len(sexes) == 2 and "total" in sexes:  # as in "total males"
        sexes.remove("total")
    initial = re.search(r"^[fm]\b|(?<!table )(?<!per )(?<!per 1 )\b[fm]$", words)
    sex = sexes[0] if len(sexes) == 1 else initial and _SEX_OF[initial[0]]
    per = 1000 if "‰" in text else 100 if "(%)" in text or text.endswith("%") else _divisor(text)
    return Heading(kind, per, sex)


def _divisor(text: str) -> float | None:
    text = text.casefold().translate(_SUPERSCRIPTS)
    text = re.sub(r"(?<!\d)(?:1e\+?|10\^|10\*\*)0?(\d)", lambda n: str(10 ** int(n[1])), text)
    words = re.sub(r"(?<=\d) (?=000\b)", "", plain(text).replace("hundred", "100"))
    words = re.sub(r"\b(rates?) (?=1000+\b|10* k\b)", r"\1 per ", words)  # as in rate/1000
    found = re.search(rf"\bper ?(10*\b)? ?({'|'.join(_MULTIPLES)})?\b|\b(1000+) n?[mq]x", words)
    if found is None or not any(found.groups()):
        return None
    return int(found[1] or found[3] or 1) * _MULTIPLES.get(found[2], 1)


def read_band(label: Any) -> Band | None:
    """Read a label such as ``50``, ``1-4``, ``<1``, ``110+`` or ``Y_GE85``."""
    found = _BAND.fullmatch(tidy(label).casefold())
    if found is None:
        return None
    low = float(found["low"].replace(",", "."))
    if found["under"]:
        return Band(0.0, low)
    high = math.inf if found["open"] or found["over"] else float(found["high"] or "nan")
    if high < 100 and low > 1000:  # years, as in 1998-02
        high = low + (high - low) % 100
    return Band(low, high)
