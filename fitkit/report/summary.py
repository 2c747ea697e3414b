"""A run's answer in one screen."""

import re
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

from fitkit.assessment.evidence.agreement import agreement_text
from fitkit.assessment.verdicts.verdict import NOISE_ALONE, NOTHING_SHARED, ONE_TEST
from fitkit.errors import Notice
from fitkit.report.document import Banner, Block, Bullets, Code, Heading, Paragraph
from fitkit.report.sections import analysis_tables, influences, kinetics, tables
from fitkit.results.run import Run


def _alike(notices: Sequence[Notice]) -> list[list[str]]:
    """The messages in groups that have one code, mostly the same words and the same last sentence, but for numbers."""
    groups: list[tuple[list[str], list[str], list[str]]] = []
    for notice in notices:
        text = re.sub(r"(?<!\w)'[^']*'", "", notice.message)
        words, last = (re.findall(r"[^\W\d]+", own) for own in (text, text.partition(". ")[2].rpartition(". ")[2]))
        for kind, known, messages in groups:
            if kind == [notice.code, *last] and SequenceMatcher(None, known, words).ratio() > 0.75:
                messages.append(notice.message)
                break
        else:
            groups.append(([notice.code, *last], words, [notice.message]))
    return [messages for _, _, messages in groups]


def summary(run: Run) -> Iterator[Block]:
    yield Heading(run.title + " (synthetic data)" * (run.synthetic and "synthetic" not in run.title.lower()))
    yield Banner(run.verdict.level, run.verdict.headline)
    if run.kind == "kinetics":
        yield from _kinetics(run)
        return
    yield from analysis_tables.headline_tables(run)
    if run.functions:
        yield tables.functions(run)
    if run.kind != "sensitivity" and (run.parameters or not run.functions):
        yield tables.parameters(run) if run.parameters else tables.curve_ends(run)
    yield from (Paragraph(point) for point in run.verdict.points if point in (ONE_TEST, NOTHING_SHARED, NOISE_ALONE))
    if caution := influences.handbook_caution(run):
        yield Paragraph(caution)
    if run.by_hand:
        yield tables.by_hand(run)
    if run.events:
        yield tables.events(run)
    if run.errors:
        yield tables.errors(run)
    if run.agreement and run.agreement.agree:
        yield Paragraph(agreement_text(run.agreement))
    yield from influences.leader(run)
    yield from _warnings(run)


def _kinetics(run: Run) -> Iterator[Block]:
    yield kinetics.energies(run)
    yield from _warnings(run)
    for point in run.verdict.points:
        text, _, command = point.partition(" run: fitkit ")
        yield Paragraph(text + " run:" * bool(command))
        yield from [Code(f"fitkit {command}")] * bool(command)


def _warnings(run: Run) -> Iterator[Block]:
    more = " (And {} more like it.)"
    shown = [
        (*first.partition(" run: fitkit ")[::2], more.format(len(rest)) * bool(rest))
        for first, *rest in _alike(run.warnings)
    ]
    yield Bullets([text + " run the command below." * bool(command) + rest for text, command, rest in shown])
    yield from (Code(f"fitkit {command}") for _, command, _ in shown if command)
