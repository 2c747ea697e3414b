"""Quantities become SI numbers here, at the border. Everything further in is SI."""

import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeVar

from fitkit import folders
from fitkit.errors import InputError

ZERO_CELSIUS = 273.15
Value = TypeVar("Value", bound=Any)


@dataclass(frozen=True)
class Unit:
    """A unit, with the straight line that takes it to the SI unit `si`."""

    label: str
    si: str
    scale: float = 1.0
    offset: float = 0.0

    def to_si(self, value: Value) -> Value:
        return value * self.scale + self.offset

    def from_si(self, value: Value) -> Value:
        return (value - self.offset) / self.scale


KELVIN = Unit("K", "K")
CELSIUS = Unit("degC", "K", 1.0, ZERO_CELSIUS)
FAHRENHEIT = Unit("degF", "K", 5 / 9, ZERO_CELSIUS - 32 * 5 / 9)
SECOND = Unit("s", "s")

# Spellings that labs use and that pint would refuse or misread: to pint, C is a coulomb and F a farad.
_SPELLINGS = {
    CELSIUS: "c °c c° degc deg.c oc celsius degreec degreesc degreecelsius degreescelsius °celsius gradc "
    "centigrade cel *c 'c ?c �c °с с° оc ос градс град.с",
    FAHRENHEIT: "f °f f° degf deg.f fahrenheit degreef degreesf degreesfahrenheit °fahrenheit *f 'f ?f �f",
    KELVIN: "k °k degk kelvin kelvins к",
    SECOND: "s second(s) sec secs second seconds sek sekunde sekunden seg с сек",
    Unit("ms", "s", 1e-3): "ms msec msecs millis millisec millisecond milliseconds мс",
    Unit("us", "s", 1e-6): "us μs usec micros microsecond microseconds мкс",
    Unit("min", "s", 60.0): "min mins minute minutes minuten мин хв",
    Unit("h", "s", 3600.0): "h hr hrs hour hours std stunden ч час год",
    Unit("d", "s", 86400.0): "d day days сут",
    Unit("V", "V"): "volt volts vdc",
    Unit("%", "1", 0.01): "% percent pct wt% wt.% mass% %wt",
    Unit("1", "1"): "1 -",
}
_SPELT = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_CYRILLIC = {
    "мм": "mm", "см": "cm", "м": "m", "кг": "kg", "г": "g", "мг": "mg", "Вт": "W", "кВт": "kW", "Дж": "J",
    "кДж": "kJ", "К": "K", "с": "s", "мин": "min", "В": "V", "мВ": "mV", "моль": "mol", "Па": "Pa",
}  # fmt: skip

# How SI units are written in results. A dimension that is not here is written in base units.
_SI_LABELS = (
    "1", "s", "K", "m", "kg", "m^2", "1/m", "1/s", "m/s", "K/s", "kg/s", "V", "A", "W", "J", "Pa", "m^2/s",
    "kg/m^2", "kg/m^3", "kg/(m^2 s)", "W/m^2", "W/m^3", "J/m^2", "W/kg", "J/kg", "J/mol", "kg/mol", "J/(kg K)",
    "J/(mol K)", "W/(m K)", "W/(m^2 K)", "m^2 K/W", "J/(m^3 K)",
)  # fmt: skip

_QUANTITY = re.compile(r"([-+]?(?:inf(?:inity)?\b|(?:\d[\d., ']*|[.,]\d+)(?:[eE][-+]?\d+)?))\s*(.*)", re.S)
_PLUS_MINUS = re.compile(r"±|\+/?[-−]")
_LAB_UNIT = re.compile(
    r"(?=.*[^\W\d])(?:(?:[kMmμunch]?(?:m|g|s|W|J|V|Pa|[Ll]|mol|A|N|Hz|bar)|K|min|h|in|ft|lb|psi|ppm|"
    r"(?:milli|kilo)?(?:volt|meter|metre|second|gram|watt)s?)(?![^\W\d])|\^-?\d|1(?=/)|[ */()%])+"
)
_DEGREE = re.compile(r"[ÂВ]?°|[º˚⁰゜]|ï¿½|&deg;|\$?\^\{?\\circ\}?\$?|\\\+\(o\)|^(?:\^|0(?=[CС]$))(?=[CСF]$)")
_UNIT_TEXT = re.compile(r"(?:[^\W\d]+|(?:\^-?|\^\(-)\d(?:\.\d+)?(?![\d^])|1(?=\s*/)|[ */()%]){1,24}")


@cache
def _registry() -> Any:
    import pint

    try:
        return pint.UnitRegistry(cache_folder=folders.cache() / "pint")
    except Exception:  # the cache only saves time; it may be unwritable or half written
        return pint.UnitRegistry()


@cache
def _si_labels() -> dict[Any, str]:
    return {_registry().parse_units(label).dimensionality: label for label in _SI_LABELS}


def _normal(text: str) -> str:
    """One form for each sign. `Â°` is a degree sign that was decoded twice."""
    return unicodedata.normalize("NFKC", _DEGREE.sub("°", text)).strip()


def _spelt(text: str) -> Unit | None:
    text = _normal(text)
    if text == "С":  # a Cyrillic capital is Celsius; the small letter is seconds
        return CELSIUS
    return _SPELT.get(re.sub(r"[ _]|\.$", "", text).casefold())


def _tidy(text: str) -> str:
    """Rewrite a compound unit as labs type it (`W/m2K`, `J/kg·°C`) in pint's notation."""
    text = text.replace("**", "^").replace("−", "-")
    text = re.sub(r"(?:°|deg ?)[CСK]|(?<![^\W\d])C(?![^\W\d])", " K", text)
    text = re.sub(r"(?:°|deg ?)F", " rankine", text)
    text = re.sub(r"[а-яА-Я]+", lambda word: _CYRILLIC.get(word[0], word[0]), text)
    text = re.sub(r"(?<=[^\W\d])(-?\d)(?!\d)", r"^\1 ", text)
    text = re.sub(r"[·⋅×]|(?<=[\w ])[.-](?=[^\W\d])", " ", text)
    text = re.sub(r"(?<=[/(])(m|kg|g|mol)K\b", r"\1 K", text)
    above, *below = text.split("/")
    if len(below) == 1 and "(" not in text and "*" not in text:
        return f"{above.strip()}/({below[0].strip()})"  # `W/m K` means W/(m K)
    return text.strip()


@lru_cache(maxsize=4096)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` names, or None.

    >>> find_unit("°C").label, find_unit("kW/m²").scale, find_unit("W/m2K").si, find_unit("sheet")
    ('degC', 1000.0, 'W/(m^2 K)', None)
    """
    if unit := _spelt(text):
        return unit
    text = _normal(text)
    tidy = _tidy(text) if len(text) <= 40 else ""
    if not _UNIT_TEXT.fullmatch(re.sub(r"[^\W\d]+", "u", tidy)):
        return None
    try:
        base = _registry().Quantity(1.0, tidy).to_base_units()
        scale = float(base.magnitude)
    except Exception:  # pint's parser raises many unrelated types
        return None
    si = _si_labels().get(base.dimensionality) or f"{base.units:~C}".replace("**", "^")
    return Unit(text, si, float(f"{scale:.15g}"))


@lru_cache(maxsize=4096)
def find_lab_unit(text: str) -> Unit | None:
    """The same, but only of the units that logs use: to pint, nearly any short word is one.

    >>> find_lab_unit("mV").si, find_lab_unit("T"), find_lab_unit("pt")
    ('V', None, None)
    """
    text = text.strip()
    if not 0 < len(text) <= 30 or re.fullmatch(r"\w+ \(.*\)", text):  # `A (°C)` is a name and a unit
        return None
    return _spelt(text) or (find_unit(text) if _LAB_UNIT.fullmatch(_tidy(_normal(text))) else None)


def unit_named(text: str) -> Unit:
    """The unit that `text` names; an error if it names none."""
    if unit := find_unit(text):
        return unit
    raise InputError(f"{text!r} is not a known unit. Write it like degC, K, mm, min, kW/m^2 or W/(m^2 K).")


def _number(text: str) -> float:
    """A typed number, with a decimal point or comma and perhaps thousands marks."""
    digits = re.sub(r"(?<=\d)[ '](?=\d{3}(?!\d))", "", text.strip())
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits):
        point, whole = digits.replace(",", "."), digits.replace(",", "")
        raise InputError(f"{digits!r} may mean {point} or {whole}. Write one of those.")
    if re.fullmatch(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?", digits) and not re.match(r"[-+]?0", digits):
        digits = digits.replace(",", "")
    elif re.fullmatch(r"[-+]?\d{1,3}(\.\d{3})+,\d*", digits):
        digits = digits.replace(".", "")
    try:
        return float(digits.replace(",", "."))
    except ValueError:
        raise InputError(f"{text.strip()!r} is not a number.") from None


def split_quantity(value: object) -> tuple[float, Unit | None]:
    """A number or a text such as `2,5 mm` as its magnitude and its unit, if it has one."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and not math.isnan(value):
        return float(value), None
    if has_uncertainty(value):
        raise InputError(f"{value!r} has an uncertainty, which cannot be carried here. Give the value alone.")
    text = re.sub(r"\s", " ", value.replace("−", "-")).strip() if isinstance(value, str) else ""
    if not (match := _QUANTITY.fullmatch(text)):
        raise InputError(f'{value!r} is not a number or a quantity such as "2 mm".')
    number, unit = match.groups()
    if unit.startswith("/"):  # `700 1/m` and `700/m`
        number, unit = re.sub(r" 1 *$", "", number), "1" + unit
    return _number(number), unit_named(unit) if unit else None


def looks_like_quantity(text: str) -> bool:
    """Whether a text starts with a number or has a ±, and so cannot be a name."""
    return bool(_QUANTITY.fullmatch(text.replace("−", "-").strip())) or has_uncertainty(text)


def has_uncertainty(value: object) -> bool:
    return isinstance(value, str) and bool(_PLUS_MINUS.search(value))


def require(unit: Unit, si: str, what: str) -> None:
    """Refuse a unit of the wrong dimension. An empty `si` accepts any."""
    if si and unit.si != si:
        wanted = "a plain number" if si == "1" else f"a unit like {si}"
        raise InputError(f"{what} has the wrong dimension: it is in {unit.label}, and this needs {wanted}.")


def to_si(value: object, si: str = "", *, difference: bool = False) -> float:
    """Convert a number or quantity to the SI unit `si`. A bare number is SI, but never a temperature.

    With `difference`, the value is a spread or an offset, so `2 degC` is 2 K.

    >>> to_si("2,5 mm", "m"), to_si("21C", "K"), to_si("9 degF", "K", difference=True)
    (0.0025, 294.15, 5.0)
    """
    return _converted(value, *split_quantity(value), si, difference)


def _converted(value: object, number: float, unit: Unit | None, si: str, difference: bool) -> float:
    if unit is None:
        if si == "K" and not difference and math.isfinite(number):
            shown = value if has_uncertainty(value) else f"{number:g}"
            raise InputError(f'the temperature {value} has no unit. Write "{shown} degC" or "{shown} K".')
        return number
    require(unit, si, repr(value))
    return number * unit.scale if difference else unit.to_si(number)


class Measured(NamedTuple):
    """A value in SI, its standard uncertainty if one is stated, and the SI unit if a unit is stated."""

    value: float
    sd: float | None
    si: str


def measured(value: object, si: str = "", *, difference: bool = False, most: float = math.inf) -> Measured:
    """As `to_si`, for a quantity that may have an uncertainty. `most` is the largest value that makes sense.

    >>> measured("2 ± 0,5 mm"), measured("4 m +- 5 %").sd, measured("68 ± 9 degF").sd, measured(3).sd
    (Measured(value=0.002, sd=0.0005, si='m'), 0.2, 5.0, None)
    """
    if not has_uncertainty(value):
        number, unit = split_quantity(value)
        return Measured(_converted(value, number, unit, si, difference), None, unit.si if unit else "")
    bracketed = re.fullmatch(r"\s*\(([^()]*)\)(.*)", str(value), re.S)
    sides = [side + f" {bracketed[2]}" for side in _PLUS_MINUS.split(bracketed[1])] if bracketed else []
    sides = sides or _PLUS_MINUS.split(str(value))
    if len(sides) != 2 or not all(map(looks_like_quantity, sides)):
        raise InputError(f'{value!r} is not a quantity with an uncertainty, such as "2 ± 0.05 mm" or "2 mm ± 2 %".')
    (number, unit), (size, size_unit) = map(split_quantity, sides)
    if not (math.isfinite(number) and 0 <= size < math.inf):
        raise InputError(f"in {value!r}, both numbers must be finite, and the uncertainty cannot be negative.")
    relative = size_unit is not None and size_unit.label == "%" and unit != size_unit
    if relative and si == "1" and not unit and 0 < size < number:  # "10 ± 1 %" may be a share in per cent
        if number <= most:
            raise InputError(
                f'{value!r} may mean "({number:g} ± {size:g}) %" or "{number:g} ± {number * size / 100:g}". '
                "Write one of those."
            )
        relative = False
    unit = unit if relative else unit or size_unit
    centre, kind = _converted(value, number, unit, si, difference), unit.si if unit else ""
    if relative and kind == "K" and not difference:
        raise InputError(f'{value!r}: a percentage of a temperature depends on its scale. Give degrees, as in "± 1 K".')
    if relative:
        return Measured(centre, abs(centre) * size / 100, kind)
    return Measured(centre, _converted(value, size, size_unit or unit, kind, True), kind)


def pretty(label: str) -> str:
    """A unit as printed for people.

    >>> pretty("W/(m^2 K)"), pretty("degC"), pretty("1")
    ('W/(m² K)', '°C', '')
    """
    return "" if label == "1" else label.replace("deg", "°").replace("^2", "²").replace("^3", "³")


def quantity_text(value: float, si: str) -> str:
    """An SI value for a message.

    >>> quantity_text(293.15, "K"), quantity_text(0.5, "1")
    ('293.15 K', '0.5')
    """
    return f"{value:.6g} {pretty(si)}".strip()
