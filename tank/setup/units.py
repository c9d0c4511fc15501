"""How columns and probes are named: units in brackets, and when two names are the same."""

import re
import unicodedata
from functools import lru_cache

METRES_PER = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
VOLTS_PER = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "m": "meter meters metre metres",
    "cm": "centimeter centimeters centimetre centimetres",
    "mm": "millimeter millimeters millimetre millimetres",
    "in": "inch inches",
    "ft": "foot feet",
    "V": "volt volts vdc",
    "mV": "millivolt millivolts",
    "uV": "μv microvolt microvolts",
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "μs usec micros microsecond microseconds",
    "ns": "nsec nanos nanosec nanosecond nanoseconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in [unit.lower(), *words.split()]}
_SIGNAL = re.compile(
    r"[muμ]?v/v"  # the output of a bridge
    r"|[muμ]?a|(milli)?amp(ere)?s?"  # a current loop
    r"|(adc)?counts?|cts|bits?|lsb|adc|raw"  # the numbers of a converter
    r"|(micro|[uμ])?strains?|[uμ][eε]|[uμ]m/m"
    r"|k?(ohms?|ω|hz)|pc"
)
_BRACKETED = re.compile(r"(.*?)\s*[\[({]\s*([^\[\](){}]*?)\s*[\])}]\s*", re.DOTALL)


def unit_symbol(text: str) -> str | None:
    """The symbol of a unit of length, voltage or time, however it is spelt."""
    return _UNITS.get(unicodedata.normalize("NFKC", text).strip(" []()").casefold())


def is_raw_unit(unit: str) -> bool:
    """Say whether this is the unit of a sensor's raw output, such as V, mA, mV/V or counts, which needs a gain."""
    word = "".join(unicodedata.normalize("NFKC", unit).casefold().split())
    return unit_symbol(unit) in VOLTS_PER or _SIGNAL.fullmatch(word) is not None


def split_unit(label: str) -> tuple[str, str | None]:
    """`WP 1 [mm]` as name and unit."""
    label = unicodedata.normalize("NFKC", label).strip()
    match = _BRACKETED.fullmatch(label)
    if not match:
        return label, None
    return match[1], unit_symbol(match[2]) or match[2] or None


@lru_cache(maxsize=4096)
def name_key(label: str) -> str:
    """What is left of a name once case, spaces and a unit in brackets are ignored."""
    name, unit = split_unit(label)
    if unit and not unit_symbol(unit):  # `Probe (1)` and `Probe (2)` differ
        name += f"({unit})"
    return "".join(name.split()).casefold()
