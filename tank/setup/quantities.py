"""The units of channels that are not probes: their size in SI, and which of them a kind of channel can be in."""

import math
import re
import unicodedata
from typing import NamedTuple

from .units import METRES_PER, unit_symbol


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
