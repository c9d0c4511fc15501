"""Units and column names: how units are spelt, their sizes in SI, and when two names mean the same column."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

METRES_PER = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
VOLTS_PER = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}
SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_STANDARD_GRAVITY = 9.80665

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
_SYMBOL_BY_SPELLING = {
    word: symbol for symbol, words in _SPELLINGS.items() for word in [symbol.lower(), *words.split()]
}
_RAW_UNIT = re.compile(
    r"[muμ]?v/v"  # the output of a bridge
    r"|[muμ]?a|(milli)?amp(ere)?s?"  # a current loop
    r"|(adc)?counts?|cts|bits?|lsb|adc|raw"  # the numbers of a converter
    r"|(micro|[uμ])?strains?|[uμ][eε]|[uμ]m/m"
    r"|k?(ohms?|ω|hz)|pc"
)
_NAME_AND_BRACKETS = re.compile(r"(?P<name>.*?)\s*[\[({]\s*(?P<unit>[^\[\](){}]*?)\s*[\])}]\s*", re.DOTALL)
_UNIT_PER_TIME = re.compile(r"(?P<stem>.*?)(?:(?P<per_s2>/s(?:ec)?(?:2|/s)|s-2)|(?P<per_s>/s(?:ec)?|s-1))?")

# For each SI unit, this table gives the sizes of other units. They are spelt in lower case, without spaces.
_SIZES_BY_BASE = {
    "m": METRES_PER,
    "rad": {"rad": 1.0, "radian": 1.0, "mrad": 1e-3} | dict.fromkeys(("deg", "degree", "°"), math.pi / 180),
    "m³": {"m3": 1.0, "l": 1e-3},
    "N": {"n": 1.0, "newton": 1.0, "kn": 1e3, "kgf": _STANDARD_GRAVITY, "kg": _STANDARD_GRAVITY, "lbf": 4.4482216},
    "N m": {"nm": 1.0, "knm": 1e3, "ncm": 1e-2, "nmm": 1e-3, "lbfft": 1.3558179, "lbfin": 0.11298483},
    "N/m": {"n/m": 1.0, "kn/m": 1e3},
    "N m/m": {"nm/m": 1.0, "knm/m": 1e3},
    "Pa": {"pa": 1.0, "hpa": 100.0, "kpa": 1e3, "mbar": 100.0, "dbar": 1e4, "bar": 1e5, "psi": 6894.7573},
}


class Unit(NamedTuple):
    """A unit that equals `size` times the SI unit `base`, divided by seconds to the power `order`."""

    size: float
    base: str
    order: int = 0

    @property
    def symbol(self) -> str:
        """The symbol of the corresponding SI unit, such as m/s²."""
        return self.base + ("", "/s", "/s²")[self.order]


class Dimension(NamedTuple):
    """What a kind of channel measures: one of the SI units in `bases`, divided by seconds to the power `order`."""

    bases: tuple[str, ...]
    order: int = 0


KIND_DIMENSIONS = {
    "force": Dimension(("N", "N/m")),
    "moment": Dimension(("N m", "N m/m")),
    "pressure": Dimension(("Pa",)),
    "level": Dimension(("m",)),
    "runup": Dimension(("m",)),
    "motion": Dimension(("m",)),
    "rotation": Dimension(("rad",)),
    "velocity": Dimension(("m", "rad", "m³"), order=1),
    "acceleration": Dimension(("m", "rad"), order=2),
}
_EXAMPLE_UNITS = {
    "force": "N or kN",
    "moment": "Nm",
    "pressure": "Pa, kPa or dbar",
    "level": "m or mm",
    "runup": "m or mm",
    "motion": "m or mm",
    "rotation": "rad or deg",
    "velocity": "m/s or rad/s",
    "acceleration": "m/s2, g or rad/s2",
}


def _normalise(text: str) -> str:
    """Give characters that look alike, such as the two forms of µ, one form."""
    return unicodedata.normalize("NFKC", text)


def unit_symbol(text: str) -> str | None:
    """Return the symbol of a unit of length, voltage or time, however it is spelt. Any other text gives None."""
    return _SYMBOL_BY_SPELLING.get(_normalise(text).strip(" []()").casefold())


def is_raw_unit(unit: str) -> bool:
    """Return whether this is the unit of a sensor's raw output, such as V, mA, mV/V or counts, which needs a gain."""
    word = "".join(_normalise(unit).casefold().split())
    return unit_symbol(unit) in VOLTS_PER or _RAW_UNIT.fullmatch(word) is not None


def split_unit(label: str) -> tuple[str, str | None]:
    """Split a label such as `WP 1 [mm]` into its name and its unit. The unit is None if there are no brackets."""
    label = _normalise(label).strip()
    match = _NAME_AND_BRACKETS.fullmatch(label)
    if not match:
        return label, None
    return match["name"], unit_symbol(match["unit"]) or match["unit"] or None


@lru_cache(maxsize=4096)
def name_key(label: str) -> str:
    """Return the form in which names are compared. It ignores case, spaces and a known unit in brackets."""
    name, unit = split_unit(label)
    if unit and not unit_symbol(unit):  # `Probe (1)` and `Probe (2)` are different names.
        name += f"({unit})"
    return "".join(name.split()).casefold()


def parse_unit(text: str) -> Unit | None:
    """Parse the unit of a channel, such as `mm`, `N·m`, `deg/s` or `m s-2`. Return None if it is not known."""
    word = _normalise(text).casefold().replace("−", "-")
    word = re.sub(r"[\s·⋅*.^]", "", word)
    if word == "g":
        return Unit(_STANDARD_GRAVITY, "m", order=2)
    match = _UNIT_PER_TIME.fullmatch(word)
    assert match
    order = {"per_s": 1, "per_s2": 2}.get(match.lastgroup or "", 0)
    stem = unit_symbol(match["stem"]) or match["stem"].replace("-", "")
    if stem == "ms":  # This is milliseconds, and not the plural of m.
        return None
    for base, sizes in _SIZES_BY_BASE.items():
        size = sizes.get(stem) or sizes.get(stem.removesuffix("s"))
        if size:
            can_be_a_rate = base in KIND_DIMENSIONS["velocity"].bases
            return Unit(size, base, order) if order == 0 or can_be_a_rate else None
    return None


def example_units(kind: str) -> str:
    """Return a few units that suit this kind of channel, for a message."""
    return _EXAMPLE_UNITS[kind]
