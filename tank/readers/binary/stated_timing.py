"""The sampling rate and the start that a file of named arrays states somewhere among them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...setup.units import SECONDS_PER, unit_symbol

_RATE = re.compile(r"fs|s?rate|(sampl(e|ing)|scan|acquisition)(rate|freq|frequency)(hz)?")
_STEP = re.compile(r"dt|deltat|timestep|sampl(e|ing)(interval|period)")
_START = re.compile(r"t0|tstart|start|starttime|timestart|startoffset|timeoffset")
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
    return re.sub(r"[^a-z0]", "", path.rpartition("/")[2].lower())


def is_about_time(path: str) -> bool:
    """Whether it is called fs, dt, t0 or the like. `f` and `frequency` may be the waves'."""
    return any(name.fullmatch(_key(path)) for name in (_RATE, _STEP, _START))


def _numbers(facts: Mapping[str, Any], *names: re.Pattern[str]) -> dict[str, float]:
    own = {path: np.asarray(facts[path]) for path in facts if any(name.fullmatch(_key(path)) for name in names)}
    return {
        path: float(v.item()) for path, v in own.items() if v.size == 1 and v.dtype.kind in "fiu" and np.isfinite(v)
    }


def stated_starts(facts: Mapping[str, Any], units: Mapping[str, str] = {}) -> dict[str, float]:
    """In seconds, by their paths."""
    scales = {path: SECONDS_PER.get(unit_symbol(units.get(path) or "s") or "") for path in facts}
    return {path: start * scale for path, start in _numbers(facts, _START).items() if (scale := scales[path])}


def stated_rates(facts: Mapping[str, Any], units: Mapping[str, str] = {}) -> dict[str, float]:
    """In Hz, by their paths. One in a unit that is not known is passed over.

    So is a step of 1 with no unit, which LabVIEW gives a signal that has no times.
    """
    rates = {}
    for path, number in _numbers(facts, _RATE, _STEP).items():
        unit = units.get(path) or ""
        if number <= 0:
            continue
        if _RATE.fullmatch(_key(path)):
            if hertz := _HERTZ_PER.get(unit.casefold()):
                rates[path] = float(f"{number * hertz:.9g}")
        elif number == 1 and not unit:
            continue
        elif seconds := SECONDS_PER.get(unit_symbol(unit or "s") or ""):
            rates[path] = float(f"{1 / (number * seconds):.9g}")
    return rates
