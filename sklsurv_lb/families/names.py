"""What the families are called, and which the command fits. It imports nothing slow."""

from typing import Literal, NamedTuple


class Listing(NamedTuple):
    """A family's name in a sentence and in SciPy, and when the command fits it to delays."""

    in_words: str
    in_scipy: str
    fitted: Literal["always", "if asked", "never"]


LISTINGS = {
    "lognormal": Listing("log-normal", "lognorm", "always"),
    "gamma": Listing("gamma", "gamma", "always"),
    "weibull": Listing("Weibull", "weibull_min", "always"),
    "loglogistic": Listing("log-logistic", "fisk", "always"),
    "generalized_gamma": Listing("generalized gamma", "gengamma", "if asked"),
    "exponential": Listing("exponential", "expon", "if asked"),
    "pareto": Listing("Pareto", "pareto", "never"),
    "gompertz": Listing("Gompertz", "gompertz", "never"),
}
OFFERED = tuple(name for name, listing in LISTINGS.items() if listing.fitted != "never")
CANDIDATES = tuple(name for name, listing in LISTINGS.items() if listing.fitted == "always")
FROM_SCIPY = {listing.in_scipy: name for name, listing in LISTINGS.items()}
