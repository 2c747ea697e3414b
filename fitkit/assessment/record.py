"""The record of a run: all that its report needs. `Summary` is what `result.json` holds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Generic, Literal, TypeVar

from pydantic import TypeAdapter

from fitkit.arrays import Array
from fitkit.errors import Notice
from fitkit.inference.profile import Profile
from fitkit.inference.sobol import Sensitivity
from fitkit.inference.sources import CurveNoise
from fitkit.models.base import Field, Section
from fitkit.study.schema import Status

FORMAT = 1
Held = TypeVar("Held")


@dataclass(frozen=True)
class Estimate:
    """A fitted parameter in SI, with its 95 % interval. `numerical_error` is its shift on a finer grid."""

    value: float
    unit: str
    stderr: float | None
    interval: tuple[float | None, float | None]
    status: Status
    numerical_error: float | None = None
    bounds: tuple[float | None, float | None] = (None, None)
    expr: str | None = None
    #: Whether a value in K is a temperature, and not a difference of two.
    absolute: bool = False
    #: Half the fit's 95 % interval from each source alone. They add in quadrature.
    budget: dict[str, float] = field(default_factory=dict)
    ess: float | None = None
    rhat: float | None = None
    #: The standard deviation from test to test, of a parameter that several tests share.
    between_tests: float | None = None


@dataclass(frozen=True)
class CurveError:
    """The model less the readings, over one curve."""

    experiment: str
    column: str
    role: str
    n: int
    unit: str
    rmse: float
    max_abs: float
    bias: float
    mean_percent: float | None
    max_percent: float | None
    range_percent: float | None
    #: The share of the readings that lie inside the 95 % band for a reading, from 0 to 1.
    inside: float | None = None
    #: The mean half-width of that band.
    band: float | None = None
    #: Whether a curve that was not fitted had a say in the choice of model, and so is not blind.
    seen: bool = False


@dataclass(frozen=True)
class Correlation:
    first: str
    second: str
    value: float


@dataclass(frozen=True)
class Spread:
    """For a later study to carry on: deviations that match the parameters' intervals, and their correlations."""

    names: tuple[str, ...]
    sd: tuple[float, ...]
    correlation: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Balance:
    """What the solver's own balance of mass or energy lacks at the end, as a share of the whole."""

    experiment: str
    name: str
    gap: float


@dataclass(frozen=True)
class LocalOptimum:
    """One that a global search found. `misfit` is its worsening from the best, as a χ² that allows for drift."""

    values: dict[str, float]
    misfit: float
    found: int
    rivals_the_best: bool


@dataclass(frozen=True)
class Event:
    """Something that a model reports once, such as the time to a temperature. None: it does not happen."""

    experiment: str
    name: str
    value: float | None
    unit: str
    #: Its 95 % interval. An open end means that it may not happen at all.
    interval: tuple[float | None, float | None] | None = None


@dataclass(frozen=True)
class Agreement:
    """Whether a joint fit's experiments ask for the same parameters, and what each gives when fitted alone."""

    agree: bool
    p_value: float
    apart: dict[str, dict[str, Estimate]]


@dataclass(frozen=True)
class Sampling:
    seed: int
    ensembles: int
    walkers: int
    steps: int
    warm_up: int
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Chain:
    """`values` are ensembles × steps × walkers × parameters, in SI, with the warm-up."""

    values: Array
    log_prob: Array


@dataclass(frozen=True)
class Candidate:
    """A test that could be run, and the intervals that it would give."""

    settings: dict[str, str]
    readings: int
    parameters: dict[str, Estimate]
    best: bool = False


@dataclass(frozen=True)
class Rival:
    """One of several models fitted to the same readings. Its criteria are counted from the lowest."""

    title: str
    converged: bool
    parameters: dict[str, Estimate]
    errors: tuple[CurveError, ...]
    effective_parameters: float
    delta_aicc: float
    delta_bic: float
    weight: float


@dataclass(frozen=True)
class Influence:
    """What a small error in an input that has no stated tolerance does to each fitted parameter, in SI.

    `step` is that error in words. An empty `experiment` means all of them.
    """

    input: str
    experiment: str
    step: str
    shifts: dict[str, float]


@dataclass(frozen=True)
class Verdict:
    """The answer in a few words, and the sentences behind it."""

    level: Literal["good", "caution", "poor"]
    headline: str
    points: tuple[str, ...]


@dataclass(frozen=True)
class Fold:
    """One fit of a cross-validation. `name` says what it left out, and `failure` why it has no result.

    `errors` are those of the curves that it fitted and of those in `left_out`.
    """

    name: str
    left_out: tuple[str, ...]
    converged: bool = False
    verdict: Verdict | None = None
    parameters: dict[str, Estimate] = field(default_factory=dict)
    #: The stated SI value of each parameter that only what was left out could have fitted.
    held: dict[str, float] = field(default_factory=dict)
    errors: tuple[CurveError, ...] = ()
    warnings: tuple[Notice, ...] = ()
    failure: str | None = None


@dataclass(frozen=True)
class DataFile:
    """Where an experiment's readings came from."""

    experiment: str
    source: str
    sha256: str
    evidence: str
    credit: str = ""


@dataclass(frozen=True)
class Setting:
    """One input as the user wrote it. An empty `experiment` means all of them."""

    experiment: str
    name: str
    value: str


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat a run."""

    study: str
    files: tuple[DataFile, ...]
    settings: tuple[Setting, ...]
    versions: dict[str, str]
    model_sha256: str = ""
    #: What follows the study's name in the command that repeats the run.
    options: str = ""


@dataclass(frozen=True)
class CurveLabel:
    """What a stored curve is. `unit` is SI, and `shown_in` is the unit of the log."""

    experiment: str
    name: str
    role: str
    unit: str
    shown_in: str
    axis: str
    axis_unit: str
    points: int
    output: str = ""


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve's numbers in SI. `outside` is a sample of the readings beyond the window, as (axis, readings).

    `band` holds the lower and upper 95 % limits of the model, and `reading_band` those of a reading.
    """

    axis: Array
    model: Array
    measured: Array | None = None
    outside: tuple[Array, Array] | None = None
    band: Array | None = None
    reading_band: Array | None = None
    #: The temperature at each point, where it is imposed.
    temperature: Array | None = None
    #: Where each point starts a slice: the slices' ends, and the model's profile at their starts and at their ends.
    slices: Array | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary:
    format: int = FORMAT
    kind: Literal["fit", "simulate", "sample", "profile", "sensitivity", "design", "compare", "crossvalidate"]
    title: str
    description: str = ""
    model: str
    synthetic: bool
    converged: bool
    verdict: Verdict
    parameters: dict[str, Estimate] = field(default_factory=dict)
    #: The SI value of every parameter that was not fitted.
    fixed: dict[str, float | None] = field(default_factory=dict)
    correlations: tuple[Correlation, ...] = ()
    errors: tuple[CurveError, ...]
    events: tuple[Event, ...]
    noise: tuple[CurveNoise, ...] = ()
    spread: Spread | None = None
    influences: tuple[Influence, ...] = ()
    optima: tuple[LocalOptimum, ...] = ()
    balances: tuple[Balance, ...] = ()
    #: Each layer's or sample's `composition`, `materials` and `reactions`, as a study would write them.
    materials: dict[str, dict[str, Any]] = field(default_factory=dict)
    agreement: Agreement | None = None
    sampling: Sampling | None = None
    profiles: dict[str, Profile] = field(default_factory=dict)
    sensitivity: Sensitivity | None = None
    candidates: tuple[Candidate, ...] = ()
    rivals: tuple[Rival, ...] = ()
    folds: tuple[Fold, ...] = ()
    warnings: tuple[Notice, ...]
    assumptions: tuple[str, ...]
    curves: tuple[CurveLabel, ...]
    provenance: Provenance

    @property
    def fitted(self) -> bool:
        return self.kind in ("fit", "sample", "profile", "compare", "crossvalidate")

    def is_synthetic(self, experiment: str) -> bool:
        return any(f.experiment == experiment and f.evidence == "synthetic" for f in self.provenance.files)


@cache
def summary_codec() -> TypeAdapter[Summary]:
    return TypeAdapter(Summary)


class _OnDemand(Generic[Held]):
    """A part of a run that costs solves, so that a function may stand for it until it is first read."""

    def __init__(self, *default: Held) -> None:
        self.default = default

    def __set_name__(self, owner: object, name: str) -> None:
        self.name = name

    def __get__(self, run: object, owner: object = None) -> Held:
        if run is None:  # how a dataclass asks for the default
            if not self.default:
                raise AttributeError(self.name)
            return self.default[0]
        if callable(held := vars(run)[self.name]):
            held = vars(run)[self.name] = held()
        return held

    def __set__(self, run: object, given: Held | Callable[[], Held]) -> None:
        vars(run)[self.name] = given


@dataclass(frozen=True, kw_only=True, eq=False)
class Run(Summary):
    """A summary, with a trace for each of its curves."""

    traces: tuple[Trace, ...] = field(repr=False)
    influences: _OnDemand[tuple[Influence, ...]] = _OnDemand(())
    verdict: _OnDemand[Verdict] = _OnDemand()
    warnings: _OnDemand[tuple[Notice, ...]] = _OnDemand()
    #: Gives the temperatures through the body. They cost a solve, so they are worked out only when asked for.
    fields: Callable[[], tuple[Field, ...]] = field(default=tuple, repr=False)
    sections: Callable[[], tuple[Section, ...]] = field(default=tuple, repr=False)
    chain: Chain | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The run as strict JSON data, in SI."""
        document: dict[str, Any] = summary_codec().dump_python(self, mode="json")
        if self.kind == "simulate":
            experiments = document["experiments"] = {}
            for label, trace in zip(self.curves, self.traces, strict=True):
                if label.experiment not in experiments:
                    events = {e.name: e.value for e in self.events if e.experiment == label.experiment}
                    experiments[label.experiment] = {
                        "time": trace.axis.tolist(),
                        "columns": {},
                        "events": events,
                    }
                experiments[label.experiment]["columns"][label.name] = trace.model.tolist()
        return document
