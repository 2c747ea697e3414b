"""Whether a measured fit depends on how fast its logs were taken."""

import re
import tempfile
from functools import partial
from pathlib import Path

from fitkit import catalogue
from fitkit.assessment.cases import Figures, Findings, Script
from fitkit.assessment.checks import at_most

from ._chains import after, document

#: Each measured study, and the fits that it builds on.
STUDIES = {
    "cooling-column": (),
    "cooling-inconel": (),
    "pine-gasification": ("pine-tga",),
    "pine-tga": (),
    "pmma-kinetics": (),
    "pmma-transport": ("pmma-kinetics",),
    "slab-kaowool": (),
    "slab-kaowool-handbook": (),
    "slab-plate-thermometer": (),
}


def thinned(keys, folder):
    """The study, on copies of its fitted logs that keep every tenth row."""
    for number, experiment in enumerate(e for e in keys["experiment"] if e.get("role") != "validate"):
        lines = catalogue.find(experiment.pop("dataset")).path().read_bytes().splitlines(keepends=True)
        head = next(i for i, line in enumerate(lines) if re.match(rb"\s*-?\d", line))
        experiment["file"] = Path(folder, f"{number}.csv")
        experiment["file"].write_bytes(b"".join(lines[:head] + lines[head::10]))
    return keys


def half_width(found):
    """As it is before a bound cuts it off."""
    return sum(half**2 for half in found.budget.values()) ** 0.5


def findings(name):
    with after(*STUDIES[name]) as (beside, _), tempfile.TemporaryDirectory() as folder:
        whole, tenth = (beside(keys).fit().parameters for keys in (document(name), thinned(document(name), folder)))
    figures = {
        key: (abs(tenth[key].value - found.value) / half_width(found), half_width(tenth[key]) / half_width(found))
        for key, found in whole.items()
        if found.budget and tenth[key].budget
    }
    checks = [
        at_most("largest move, in half-widths", max(move for move, _ in figures.values()), 0.5),
        at_most("largest factor on a width", max(max(ratio, 1 / ratio) for _, ratio in figures.values()), 1.5),
    ]
    rows = tuple((key, f"{move:.2f}", f"{ratio:.2f}") for key, (move, ratio) in figures.items())
    header = ("Parameter", "Move, in half-widths", "Width over that from all rows")
    return Findings(checks, [Figures("From every tenth row:", header, rows)])


CASES = {
    f"thinned-{name}": Script(
        f"The fit of {name} from every tenth row",
        "measured",
        "The residuals are not white, so nine rows in ten add little. Leaving them out must change neither the values "
        "nor the intervals much. The case compares two fits, and says nothing of whether the model is right.",
        partial(findings, name),
    )
    for name in STUDIES
}
