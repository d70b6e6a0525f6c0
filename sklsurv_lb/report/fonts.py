"""Finding installed fonts for the characters, such as Chinese, that matplotlib's own font lacks."""

from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontEntry


def add_fonts(figure: "Figure") -> tuple[bool, set[str]]:
    """Give each text the fonts that it needs. Return whether any did, and what no font has."""
    from matplotlib.font_manager import findfont
    from matplotlib.text import Text

    has_changed = False
    unprintable: set[str] = set()
    for text in figure.findobj(Text):
        lacking = _lacking(set(text.get_text()) - {"\n"}, findfont(text.get_fontproperties()))
        for font in _installed_fonts() if lacking else ():
            if (rest := _lacking(lacking, font.fname)) != lacking:
                text.set_fontfamily([*text.get_fontfamily(), font.name])
                has_changed = True
                lacking = rest
            if not lacking:
                break
        unprintable |= lacking
    return has_changed, unprintable


def _lacking(characters: set[str], path: str) -> set[str]:
    from matplotlib.font_manager import get_font

    font = get_font(path)
    return {character for character in characters if not font.get_char_index(ord(character))}


@cache
def _installed_fonts() -> list["FontEntry"]:
    """Return the system's fonts, with the upright ones of regular weight first."""
    from matplotlib.font_manager import findSystemFonts, fontManager

    paths = set(findSystemFonts())
    # matplotlib keeps its list on disk, and so misses a font that was installed since.
    for path in sorted(paths - {font.fname for font in fontManager.ttflist}):
        with suppress(OSError, RuntimeError, ValueError):  # it is damaged, or only a bitmap
            fontManager.addfont(path)
    fonts = [
        font
        for font in fontManager.ttflist
        # A font of last resort has a box for every character.
        if font.fname in paths and "lastresort" not in font.name.replace(" ", "").lower()
    ]
    return sorted(fonts, key=lambda font: (font.style != "normal", font.weight != 400, font.name))
