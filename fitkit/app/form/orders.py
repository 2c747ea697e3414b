"""A filled-in form becomes the options of the short form, from which the command line builds its studies too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from fitkit.app.form import values
from fitkit.app.form.answers import Answers, Entry, LogAnswer
from fitkit.app.form.fields import Field, depth_words, fields_of, unnumbered
from fitkit.app.form.messages import Fault, Faults, beside
from fitkit.app.uploads import Upload, Uploads
from fitkit.errors import InputError
from fitkit.logs import Log
from fitkit.models import registry
from fitkit.models.contract.inputs import NOT_NEGATIVE, Choice, Number
from fitkit.models.contract.model import Model
from fitkit.study.shortform.options import Options, typed
from fitkit.study.shortform.suggestions import command_for

STUDY_FILE = "study.toml"


@dataclass(frozen=True)
class Order:
    """What `fitkit fit MODEL LOG...` would be told, with each log by its name."""

    model: str
    logs: dict[str, Upload]
    options: Options

    def open(self, name: str, **options: Any) -> Log:
        return self.logs[name].read(options)

    @property
    def command(self) -> str:
        """Flags cannot tell logs apart, so logs that are treated differently need the study file."""
        return (
            f"fitkit fit {STUDY_FILE}" if self.options.each else command_for(self.model, list(self.logs), self.options)
        )


def order_for(answers: Answers, uploads: Uploads, *, lenient: bool = False) -> Order:
    """Raises `Faults`, with all that is wrong at once. If `lenient`, it leaves out what is wrong instead."""
    faults: list[Fault] = []
    if not answers.logs:
        raise Faults(Fault("files", "Add a log first, or pick an example."))
    if answers.model not in registry.NAMES:
        raise Faults(Fault("model", "Choose the experiment that the log is from."))
    model, files, logs = registry.built_in(answers.model), dict[str, Upload](), list[Log]()
    for own in answers.logs:
        with beside(f"logs.{own.id}", faults):
            if (upload := uploads[own.id]).name in files:
                raise InputError("Two logs have this name. Rename one of them, and add it again.")
            files[upload.name] = upload
            logs.append(upload.read(own.read))
    if faults:
        raise Faults(*faults)
    if all(own.held_back for own in answers.logs):
        message = "Every log is held back, so there is nothing to fit to. Leave at least one in the fit."
        faults.append(Fault(f"logs.{answers.logs[0].id}.held_back", message))
    shared, settings = _inputs(answers, model, logs, faults)
    with beside("warm_up", faults):
        warm_up = answers.warm_up and values.quantity(Number("s", "", NOT_NEGATIVE, exact=True), answers.warm_up, "s")
        shared = replace(shared, warm_up=warm_up or None, loss="robust" if answers.robust else None)
    each = [
        Options(own, (), columns, _window(log, faults), read=log.read, held_back=log.held_back)
        for log, own, columns in zip(answers.logs, settings, _columns(answers, model, logs, faults), strict=True)
    ]
    if faults and not lenient:
        raise Faults(*faults)
    first = each[0]
    if first.settings or first.held_back or any(own != first for own in each):
        return Order(model.name, files, replace(shared, each=each))
    return Order(model.name, files, replace(shared, columns=first.columns, window=first.window, read=first.read))


def _inputs(
    answers: Answers, model: Model, logs: Sequence[Log], faults: list[Fault]
) -> tuple[Options, list[list[str]]]:
    """The options that all logs share, and each log's own settings."""
    columns = set.intersection(*({own.name for own in (*log.columns, *log.others)} for log in logs))
    choices = {path: own.value for path, own in answers.inputs.items() if isinstance(model.inputs.get(path), Choice)}
    fields = fields_of(model) | fields_of(model, {path: text == "true" or text for path, text in choices.items()})
    given, free, each = dict[str, str](), list[str](), [list[str]() for _ in logs]
    for path, entry in answers.inputs.items():
        with beside(f"inputs.{path}", faults):
            field = _field(fields, path, entry)
            if entry.way == "each":
                texts = [entry.each.get(log.id, "") for log in answers.logs]
                if not all(texts):
                    raise InputError("Give a value for every log.")
                for own, text in zip(each, [values.value_of(field, entry, text) for text in texts], strict=True):
                    own.append(f"{path}={text}")
                continue
            given |= {path + key: text for key, text in values.settings_for(field, entry, columns).items()}
            free += [path] * (entry.way == "fit" and (bool(entry.value) or path not in model.guide.usual_unknowns))
    for path in model.guide.unknowns({path: typed(text) for path, text in given.items()}):
        if (blank := answers.inputs.get(path)) and blank.way == "value" and not blank.value:
            faults.append(Fault(f"inputs.{path}", "Give its value, or choose “Fitted”."))
    return Options([f"{path}={text}" for path, text in given.items()], free), each


def _field(fields: dict[str, Field], path: str, entry: Entry) -> Field:
    field = fields.get(unnumbered(path))
    if not field or "[]" in path or entry.way not in field.ways:
        raise InputError(f"The page cannot give {path!r} in this way.")
    return field


def _columns(answers: Answers, model: Model, logs: Sequence[Log], faults: list[Fault]) -> list[list[str]]:
    """Each log takes the sensors that it has. For one that has none of them, fitkit chooses."""
    names, each = [{own.name for own in (*log.columns, *log.others)} for log in logs], [list[str]() for _ in logs]
    for number, sensor in enumerate(answers.sensors, 1):
        with beside(f"sensors.{number}", faults):
            if sensor.column and not any(sensor.column in own for own in names):
                raise InputError(f"No log has the channel {sensor.column!r}. Choose another, or remove this sensor.")
            column = values.column_at(sensor.column, sensor.depth, depth_words(model))
            for own, columns in zip(names, each, strict=True):
                columns += [column] * (sensor.column in own)
    return each


def _window(log: LogAnswer, faults: list[Fault]) -> str | None:
    with beside(f"logs.{log.id}.window", faults):
        if log.window:
            time = Number("s", "", exact=True)
            start, end = (own and values.quantity(time, own) for own in log.window)
            if start and end and time.measured(start).value >= time.measured(end).value:
                raise InputError("The window must end after it starts.")
            return f"{start}:{end}"
    return None
