"""What the names of columns suggest, in the languages that loggers commonly speak."""

import re


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])(?:{pattern})(?![^\W\d_])", re.I)


def spaced(name: str) -> str:
    """`ElapsedTime` as `Elapsed Time`."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)


DATE = _words(r"date|datetime|datum|fecha|дата|timestamp|stamp|日付")
TIME = _words(
    r"\w*time|timestamp|date|\w*zeit|zeitstempel|datum|temps|heure|tiempo|hora|fecha|tempo|tijd|tid|czas|čas|"
    r"время|час|дата|elapsed|duration|durée|dauer|epoch|unix|millis|x_value|時間|时间|時刻|日時|시간|^(?-i:t)$|^τ$|^tau$"
)
TEMPERATURE = _words(r"\w*temp|\w*temperatur\w*|température|thermocouple|tc|^t|температур\w*|термопар\w*|^т")
COUNTER = re.compile(
    r"(?:#|№|n|i|no|nr|num|number|id|idx|index|row|line|count|counter|seq|sequence|sample|scan|sweep|rec|record|"
    r"reading|point|step|entry|lfd|номер|unnamed: 0)?[ ._]*(?:#|no|nr|num|number|id|index|count|п/п)?\.?",
    re.I,
)
CHANNEL = re.compile(
    r"(?:ch|chan|channel|sensor|probe|device|entity|tag|variable|parameter|name|address|location|kanal|канал|датчик)"
    r"[ _]?(?:id|name|no\.?|number|#)?",
    re.I,
)
UNIT = _words(r"units?|uom|einheit|unité|unidad|ед|единиц\w*")
AMBIENT = _words(
    r"t?amb|ambient\w*|t?air|t?room|env|environment|surround\w*|t?inf|raum\w*|umgebung\w*|luft\w*|ambiant\w*|aire?|"
    r"воздух\w*|повітр\w*|окруж\w*|комнат\w*|кімнат\w*|сред[аы]|середовищ\w*"
)
INSTRUMENT = _words(r"cj|cjc|cold|junction|internal|board|panel|batt\w*|ref|reference|set|setpoint|alarm|status|flag")
_SYMBOL = (
    r"(?:[TtθϑТ](?:C|emp)?(?:_\w+|_?\d+|∞| ?(?i:amb\w*|air|room|env|inf|ref|in|out|hot|cold|wall|surf\w*|init\w*|sat|"
    r"max|min|set|[a-bd-z])))"
)
# Before another word, as in `Excess air temp`, these say nothing sure.
_LOOSE = r"diff|rise|excess|superheat|subcooling|residual"
DIFFERENCE = re.compile(
    r"[Δ∆δ]|(?<![^\W\d_])(?:d[ _]?T(?:emp\w*|[a-z]{0,4})|DTA?(?!-?\d{3})|dt|(?i:delta[ _-]?(?:t|temp\w*)|"
    r"t(?:emp)?(?:diff|rise)|\w{0,20}differen(?:ce|z|tial|cia|za)|différence|übertemperatur|"
    rf"(?:{_LOOSE})(?![\W_]+(?!temp|deg)[a-z]{{3}})|(?:above|over)[ _](?:amb\w*|room)|"
    r"uc|unc|uncertainty|stdev|разность|разница|перепад|різниця))"
    rf"(?![^\W\d_])|温差|温度差|温升|(?<![^\W_])(?:[TtθϑТ]|{_SYMBOL}) ?(?:[-−–]|minus) ?{_SYMBOL}(?!\w)"
)
PERHAPS_DIFFERENCE = _words(
    r"delta|drop|increase|decrease|change|gradient|offset|dev|deviation|err|error|sd|std|sigma|spread|elevation|"
    rf"anstieg|erwärmung|abweichung|écart|{_LOOSE}"
)
_SCATTER = _words(r"unc\w*|err\w*|sd|std|sigma|diff\w*|delta|dt|rise|residual")
SPREAD = re.compile(f"(?i:{_SCATTER.pattern})|{DIFFERENCE.pattern}")
NOT_TEMPERATURE = _words(r"rh|hum\w*|press\w*|volt\w*|current|power|flux|mass|weight|state|relay|heater|on")
MASS = _words(r"\w*mass|masse|masa|massa|weight|wt|gewicht|poids|peso|tga?|масса|маса|вес|^m")
START = _words(r"from|start|top|von|от|від")
END = _words(r"to|end|bottom|bis|до")
LENGTH = _words(rf"{START.pattern}|{END.pattern}|depth|tiefe|глубина|глибина|thickness|width|^d?[xz]")
