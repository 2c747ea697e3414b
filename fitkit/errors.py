"""The exceptions and warnings that users see."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class FitkitError(Exception):
    """Base of everything that fitkit raises on purpose."""


class InputError(FitkitError, ValueError):
    """Bad input. The message names the file and row or the study key, the value seen, and the remedy."""

    def __str__(self) -> str:
        """A value of any length may have been quoted, and the cause and the remedy must still be found."""
        text = re.sub(r"\S{400,}", lambda word: f"{word[0][:60]}…{word[0][-20:]}", super().__str__())
        return text if len(text) <= 4000 else f"{text[:400]} … {text[-400:]}"


class MissingDataError(InputError):
    """A catalogued dataset is not on this machine."""


@dataclass(frozen=True)
class Notice:
    """A warning: a stable code for scripts, and a message with a remedy for people."""

    code: str
    message: str


def listing(names: Iterable[str], most: int = 12) -> str:
    """Join names for a message, cutting a long list short.

    >>> listing(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    names = list(names)
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def keyword(text: str) -> str:
    """A typed keyword in the one form that fitkit knows it by.

    >>> keyword("Cooling."), keyword("ｓｌａｂ ")
    ('cooling', 'slab')
    """
    return unicodedata.normalize("NFKC", text).strip().removesuffix(".").casefold()


def suggest(name: str, known: Iterable[str]) -> str:
    """The sentence that follows "unknown ...": the nearest known name, or else the choices.

    >>> suggest("thicknes", ["density", "thickness"])
    "Did you mean 'thickness'?"
    """
    folded = {choice.casefold(): choice for choice in known}
    if near := get_close_matches(name.casefold(), folded, n=1):
        return f"Did you mean {folded[near[0]]!r}?"
    return f"The choices are {listing(map(repr, folded.values()), 30)}." if folded else "There are none."


class located:
    """A context that puts a file name or a study key in front of any input error raised inside."""

    def __init__(self, where: str) -> None:
        self.where = where

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, InputError) and self.where and not str(error).startswith(f"{self.where}:"):
            error.args = (f"{self.where}: {error}",)
