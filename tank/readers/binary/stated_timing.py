"""Finding the sampling rate and the start among the single numbers of a file, by names such as fs, dt and t0."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...setup.units import SECONDS_PER, unit_symbol

# `f` and `frequency` are not among the names, because they may be the waves'.
_RATE_NAME = re.compile(r"fs|s?rate|(sampl(e|ing)|scan|acquisition)(rate|freq|frequency)(hz)?")
_STEP_NAME = re.compile(r"dt|deltat|timestep|sampl(e|ing)(interval|period)")
_START_NAME = re.compile(r"t0|tstart|start|starttime|timestart|startoffset|timeoffset")
_HERTZ_PER = dict.fromkeys(("", "hz", "hertz", "1/s", "s-1", "s/s", "samples/s"), 1.0) | {"khz": 1e3, "ks/s": 1e3}


def _has_name(path: str, *names: re.Pattern[str]) -> bool:
    """Say whether the last part of a path is one of these names, whatever its case and its punctuation."""
    letters = re.sub(r"[^a-z0]", "", path.rpartition("/")[2].lower())
    return any(name.fullmatch(letters) for name in names)


def is_timing_name(path: str) -> bool:
    """Say whether this is the name of a rate, a time step or a start."""
    return _has_name(path, _RATE_NAME, _STEP_NAME, _START_NAME)


def _single_numbers(items: Mapping[str, Any], *names: re.Pattern[str]) -> dict[str, float]:
    """Return the items that have one of these names and are one finite number."""
    numbers = {}
    for path in items:
        if _has_name(path, *names):
            value = np.asarray(items[path])
            if value.size == 1 and value.dtype.kind in "fiu" and np.isfinite(value):
                numbers[path] = float(value.item())
    return numbers


def _seconds_per(unit: str | None) -> float | None:
    return SECONDS_PER.get(unit_symbol(unit or "s") or "")


def stated_starts(items: Mapping[str, Any], units: Mapping[str, str] = {}) -> dict[str, float]:
    """Return the starts among the items in seconds, by their paths. One in an unknown unit is passed over."""
    starts = {}
    for path, start in _single_numbers(items, _START_NAME).items():
        seconds = _seconds_per(units.get(path))
        if seconds:
            starts[path] = start * seconds
    return starts


def _as_rate(path: str, number: float, unit: str) -> float | None:
    """Return a stated rate or time step in Hz, or None if it cannot be used."""
    if number <= 0:
        return None
    if _has_name(path, _RATE_NAME):
        hertz = _HERTZ_PER.get(unit.casefold())
        return number * hertz if hertz else None
    if number == 1 and not unit:  # LabVIEW gives this step to a signal that has no times
        return None
    seconds = _seconds_per(unit)
    return 1 / (number * seconds) if seconds else None


def rates_named_after(items: Mapping[str, Any], array_paths: Collection[str]) -> dict[str, Any]:
    """Return the items that are named as one array's rate or step, such as `fs_force`, under paths within the array."""
    found = {}
    for path, item in items.items():
        group, slash, name = path.rpartition("/")
        for timing, array in (name.partition("_")[::2], name.rpartition("_")[::-2]):
            if f"{group}{slash}{array}" in array_paths and _has_name(timing, _RATE_NAME, _STEP_NAME):
                found[f"{group}{slash}{array}/{timing}"] = item
    return found


def stated_rates(items: Mapping[str, Any], units: Mapping[str, str] = {}) -> dict[str, float]:
    """Return the rates and the time steps among the items in Hz, by their paths."""
    rates = {}
    for path, number in _single_numbers(items, _RATE_NAME, _STEP_NAME).items():
        rate = _as_rate(path, number, units.get(path) or "")
        if rate:
            rates[path] = float(f"{rate:.9g}")
    return rates
