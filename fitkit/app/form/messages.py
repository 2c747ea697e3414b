"""fitkit's messages, in the page's words and beside the page's fields."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from fitkit.errors import FitkitError, InputError

_PATH = r"[\w.\[\]]*[\w\]]"
#: What the page has in place of each flag.
_CONTROLS = {
    "column": "a sensor",
    "window": "the window",
    "warm-up": "the warm-up",
    "unit": "the channel's unit",
    "time": "the time column",
    "time-unit": "the time's unit",
    "interval": "the time between rows",
    "loss": "“Resist outliers”",
}
_REWORDINGS = {
    r"(?:, or |, and )(?:observe|unit|read\.\w+) in a study": "",
    r"--set '?(\S+?)\.column=NAME'?": r"\1 “From a channel”",
    r"--set '?(\S+?)=VALUE'?": r"a value for \1",
    r"--set '([^=' ]+)=([^']*)'": r"\1 = \2",
    r"--set ([^= ]+)=": r"\1 = ",
    r"--free (\S*[\w\]])": r"“Fitted” for \1",
    r" \(--column NAME@5mm\)": "",
    r"--column '?([^@']+)@(\w+)'?": r"\1 at \2;",
    r";(?=[.,]|$)": "",
    r"\bsetup(?:\.|: )": "",
    r" \(\w+ (?:= \S+ )?in a study[^)]*\)": "",
    r"which --column": "which sensor",
    # The field has a unit of its own, which need not be the SI unit that the message names.
    r"(is missing\. Give [^.(]*) \((?:[^()]|\([^()]*\))*\)": r"\1",
    r"observe\[(\d+)\]\.depth": r"the depth of sensor \1",
    r"observe\[(\d+)\]\.?": r"sensor \1 ",
    r" :": ":",
}


@dataclass(frozen=True)
class Fault:
    """`field` is `inputs.PATH`, `sensors`, `logs.ID.window` or the like. An empty one is the fit as a whole."""

    field: str
    message: str


class Faults(FitkitError):
    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults


@contextmanager
def beside(field: str, faults: list[Fault]) -> Iterator[None]:
    """Note bad input as a fault of this field, and go on."""
    try:
        yield
    except InputError as error:
        faults.append(Fault(field, reworded(str(error))))


def reworded(message: str) -> str:
    """
    >>> reworded("setup.thickness is missing. Give the thickness (m), as in --set thickness=2mm.")
    'thickness is missing. Give the thickness, as in thickness = 2mm.'
    >>> reworded("If that is wrong, give --unit, or unit in a study.")
    "If that is wrong, give the channel's unit."
    """
    for pattern, words in _REWORDINGS.items():
        message = re.sub(pattern, words, message)
    return re.sub(
        r"(?<![\w-])--([a-z][a-z-]+)(?: [A-Z][A-Z:=]+\b| robust)?",
        lambda flag: _CONTROLS.get(flag[1], f"“{flag[1].replace('-', ' ')}”"),
        message,
    )


def fault_of(message: str, logs: dict[str, str]) -> Fault:
    """The field that a study's error is about, going by the first key or flag that it names.

    `logs` has each log's id by the name of its experiment.

    >>> fault_of("experiment 'b': setup.layers[1].thickness is missing.", {}).field
    'inputs.layers[1].thickness'
    >>> fault_of("experiment 'b': the window [5, 6] is empty.", {"a": "1", "b": "2"}).field
    'logs.2.window'
    """
    named = [key for name, key in logs.items() if message.startswith((f"experiment {name!r}", f"{name}.", f"{name} "))]
    signs = rf"(?:\bsetup\.|\bparameters\.|--free |--set '?)({_PATH})|(observe\b|--column)|(warm.up:)|(window)"
    found, field = re.search(signs, message), ""
    if named and " is held back" in message:
        field = f"logs.{named[0]}.held_back"
    elif found and found[1]:
        field = f"inputs.{found[1]}"
    elif found and found[4]:
        field = f"logs.{(named or [*logs.values()])[0]}.window"
    elif found:
        field = "sensors" if found[2] else "warm_up"
    return Fault(field, reworded(message))
