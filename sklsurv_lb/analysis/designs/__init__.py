"""The designs. A new one is a file with a subclass of `StudyDesign`, and a place in this list."""

from ..options import Options
from .auto import Auto
from .base import StudyDesign
from .competing import Competing
from .interval import Interval
from .length_biased import LengthBiased
from .onset import CurrentDuration, UncertainOnset
from .trial import Trial
from .truncated import Truncated
from .window import Window

# The first to claim the options takes them, so a design that a column implies comes early.
DESIGNS: list[StudyDesign] = [
    CurrentDuration(),
    UncertainOnset(),
    Window(),
    Competing(),
    Interval(),
    Trial(),
    LengthBiased(),
    Truncated(),
    Auto(),
]


def design_for(options: Options) -> StudyDesign:
    """Return the design that the options ask for, once it has accepted them."""
    design = next(design for design in DESIGNS if design.claims(options))
    design.check_options(options)
    return design


def design_named(name: str) -> StudyDesign:
    """Return the design of this name."""
    return next(design for design in DESIGNS if design.name == name)
