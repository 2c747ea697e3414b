"""Fonts for the characters that the reports' own font lacks, such as those of Chinese, Japanese and Korean."""

import logging
import unicodedata
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib import font_manager, ft2font

FAMILY = "DejaVu Sans"
#: Matplotlib's own fonts, so that no system font is needed.
FOLDER = Path(mpl.get_data_path(), "fonts", "ttf")
_warned = False


class Font(NamedTuple):
    family: str
    path: str


def fallbacks(text: str) -> tuple[Font, ...]:
    """The installed fonts that this text needs. If they do not cover it, the user is told, once."""
    global _warned
    letters = (c for c in set(text) if not c.isascii() and unicodedata.category(c)[0] not in "CZ")
    fonts, missing = _cover(frozenset(c for c in letters if not _own().get_char_index(ord(c))))
    if missing and not _warned:
        _warned = True
        logging.getLogger("fitkit").warning(
            "Warning: no installed font has the characters %s, so plots and PDFs show boxes for them. Install a font "
            "that has them, such as Noto Sans CJK for Chinese, Japanese and Korean, and run `fitkit report` again.",
            "".join(sorted(missing)[:12]) + "…" * (len(missing) > 12),
        )
    return fonts


@cache
def _own() -> Any:
    return ft2font.FT2Font(str(FOLDER / "DejaVuSans.ttf"))


@cache
def _installed() -> list[str]:
    """Asked of the system, since matplotlib's stored list misses a font that was installed after it was made."""
    return sorted(font_manager.findSystemFonts())


@lru_cache(maxsize=256)
def _cover(wanted: frozenset[str]) -> tuple[tuple[Font, ...], frozenset[str]]:
    """Few fonts that have these characters, plain sans-serif ones first; and the characters that none has."""
    offers = {}
    for path in _installed() if wanted else ():
        with suppress(OSError, RuntimeError, ValueError):  # a font that is damaged, or has only bitmaps
            face = ft2font.FT2Font(path)
            has = {c for c in wanted if face.get_char_index(ord(c))}
            # The Last Resort font has a box for every character.
            if has and "lastresort" not in face.family_name.replace(" ", "").lower():
                own = font_manager.ttfFontProperty(face)
                plain = own.style == "normal", -abs(own.weight - 400), "Sans" in own.name, "Serif" not in own.name
                offers[Font(own.name, path)] = has, plain
    chosen = []
    while useful := [font for font in offers if offers[font][0] & wanted]:
        chosen.append(best := max(useful, key=lambda font: (len(offers[font][0] & wanted), offers[font][1])))
        wanted -= offers[best][0]
        if all(known.fname != best.path for known in font_manager.fontManager.ttflist):
            font_manager.fontManager.addfont(best.path)
    return tuple(chosen), wanted
