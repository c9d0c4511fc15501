"""How columns and probes are named: units in brackets, and when two names are the same.

The units of channels that are not probes: their size in SI, and which of them a kind of channel can be in.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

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


class Unit(NamedTuple):
    """`size` times the SI unit `base`, over seconds to the power `order`."""

    size: float
    base: str
    order: int = 0

    @property
    def symbol(self) -> str:
        """Of its SI unit."""
        return self.base + ("", "/s", "/s²")[self.order]


_BASES = {
    "m": METRES_PER,
    "rad": {"rad": 1.0, "radian": 1.0, "mrad": 1e-3} | dict.fromkeys(("deg", "degree", "°"), math.pi / 180),
    "m³": {"m3": 1.0, "l": 1e-3},
    "N": {"n": 1.0, "newton": 1.0, "kn": 1e3, "kgf": 9.80665, "kg": 9.80665, "lbf": 4.4482216},
    "N m": {"nm": 1.0, "knm": 1e3, "ncm": 1e-2, "nmm": 1e-3, "lbfft": 1.3558179, "lbfin": 0.11298483},
    "Pa": {"pa": 1.0, "hpa": 100.0, "kpa": 1e3, "mbar": 100.0, "dbar": 1e4, "bar": 1e5, "psi": 6894.7573},
}
# For each kind: the SI units that it may be of, and its order.
KIND_DIMENSIONS = {
    "force": (("N",), 0),
    "moment": (("N m",), 0),
    "pressure": (("Pa",), 0),
    "level": (("m",), 0),
    "motion": (("m",), 0),
    "rotation": (("rad",), 0),
    "velocity": (("m", "rad", "m³"), 1),
    "acceleration": (("m", "rad"), 2),
}


def parse_unit(text: str) -> Unit | None:
    """`mm`, `N·m`, `deg/s`, `m s-2` and the like."""
    word = re.sub(r"[\s·⋅*.^]", "", unicodedata.normalize("NFKC", text).casefold().replace("−", "-"))
    if word == "g":
        return Unit(9.80665, "m", 2)
    parts = re.fullmatch(r"(.*?)(?:(/s(?:ec)?(?:2|/s)|s-2)|(/s(?:ec)?|s-1))?", word)
    assert parts
    stem, order = unit_symbol(parts[1]) or parts[1].replace("-", ""), 2 if parts[2] else 1 if parts[3] else 0
    sizes = ((base, units.get(stem) or units.get(stem.removesuffix("s"))) for base, units in _BASES.items())
    found = next((Unit(size, base, order) for base, size in sizes if size and stem != "ms"), None)
    return found if found and (not order or found.base in KIND_DIMENSIONS["velocity"][0]) else None


def example_units(kind: str) -> str:
    """A few, for a message."""
    usual = {"N": "N or kN", "N m": "Nm", "Pa": "Pa, kPa or dbar", "m": "m or mm", "rad": "rad or deg"}
    bases, order = KIND_DIMENSIONS[kind]
    return {1: "m/s or rad/s", 2: "m/s2, g or rad/s2"}.get(order) or usual[bases[0]]
