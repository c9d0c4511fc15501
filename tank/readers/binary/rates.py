"""The sampling rate that a file of named arrays states somewhere among them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...setup.units import SECONDS_PER, known_unit

_RATE = re.compile(r"fs|s?rate|(sampl(e|ing)|scan|acquisition)(rate|freq|frequency)(hz)?")
_STEP = re.compile(r"dt|deltat|timestep|sampl(e|ing)(interval|period)")
_HERTZ_PER = {
    "": 1.0,
    "hz": 1.0,
    "hertz": 1.0,
    "1/s": 1.0,
    "s-1": 1.0,
    "s/s": 1.0,
    "samples/s": 1.0,
    "khz": 1e3,
    "ks/s": 1e3,
}


def _key(path: str) -> str:
    return re.sub(r"[^a-z]", "", path.rpartition("/")[2].lower())


def names_a_rate(path: str) -> bool:
    """Whether it is called fs, dt or the like. `f` and `frequency` may be the waves'."""
    return bool(_RATE.fullmatch(_key(path)) or _STEP.fullmatch(_key(path)))


def stated_rates(facts: Mapping[str, Any], units: Mapping[str, str] = {}) -> dict[str, float]:
    """In Hz, by their paths. One in a unit that is not known is passed over."""
    rates = {}
    for path in filter(names_a_rate, facts):
        value, unit = np.asarray(facts[path]), units.get(path) or ""
        if value.size != 1 or value.dtype.kind not in "fiu" or not 0 < (number := float(value.ravel()[0])) < np.inf:
            continue
        if _RATE.fullmatch(_key(path)):
            if hertz := _HERTZ_PER.get(unit.casefold()):
                rates[path] = float(f"{number * hertz:.9g}")
        elif seconds := SECONDS_PER.get(known_unit(unit or "s") or ""):
            rates[path] = float(f"{1 / (number * seconds):.9g}")
    return rates
