"""Factors, which correct a sensor whose calibration was found wrong after the run, also if it was recorded in metres.

A factor multiplies whatever the sensor's column and calibration give. It is stored with the record, in the same kind of
amendment as an applied calibration. The newest factor of a sensor replaces all earlier ones.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from math import isclose, isfinite
from numbers import Real
from typing import NamedTuple

from ..plumbing import InputError, Notice
from ..tank import Record, Tank
from ..tank.records.amendments import APPLIED_CALIBRATION, OUTDATED_CALIBRATION, active_amendments
from ..tank.setup.sensors import Instrument, Sensor
from ..tank.setup.units import name_key
from .selection import sensor_names

# A factor is taken to correct the same gain as when it was applied, if the two agree to this fraction.
_SAME_GAIN = 1e-3
# A comma is a decimal sign, except before three zeros, where it may as well mark the thousands.
_NUMBER = re.compile(r"[+-]?(\d+([.]\d*|,(?!000$)\d+)?|[.,]\d+)([eE][+-]?\d+)?")
_HOW_TO_WRITE = "Give the true value divided by the value that was read, such as 1.05 for a sensor that read 5 % low."


class Factor(NamedTuple):
    """A factor's `value`, and the `gain` that the sensor had when it was applied. A column in metres has no gain."""

    value: float
    gain: float | None = None


def parse_factor(text: str) -> float:
    """Return a factor as a user has typed it, with a decimal point or a decimal comma."""
    number = text.strip()
    if not _NUMBER.fullmatch(number):
        raise InputError(f"{text!r} is not a factor. {_HOW_TO_WRITE}")
    return float(number.replace(",", "."))


def checked_factors(factors: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Return the factors by the sensors' names. Raise InputError for a sensor named twice, or an impossible factor."""
    checked: dict[str, float] = {}
    for name, value in factors:
        if not (isinstance(value, Real) and isfinite(value) and value):
            raise InputError(f"The factor of {name} cannot be {value!r}. {_HOW_TO_WRITE}")
        if name_key(name) in map(name_key, checked):
            raise InputError(f"{name} is named twice. Give one factor for each probe or channel.")
        checked[name] = float(value)
    return checked


def sensors_of(tank: Tank) -> list[Sensor]:
    """Return the tank's probes and channels. The level of a catch tank is one, even without a table of its own."""
    sensors: dict[str, Sensor] = {sensor.name: sensor for sensor in (*tank.probes, *tank.channels)}
    return [sensors.get(name) or Instrument(name=name) for name in dict.fromkeys(sensor_names(tank))]


def stored_factor(sensor: Sensor, record: Record, tank: Tank, kind: str = APPLIED_CALIBRATION) -> Factor | None:
    """Return the sensor's newest factor. A sensor that was renamed keeps the factor of the name in its `column`."""
    keys = {name_key(sensor.name)}
    if isinstance(sensor.column, str) and name_key(sensor.column) not in map(name_key, sensor_names(tank)):
        keys.add(name_key(sensor.column))
    for amendment in active_amendments(record.amendments, kind):
        for name, factor in amendment.get("factors", {}).items():
            if name_key(name) in keys:
                return Factor(factor["value"], factor.get("gain"))
    return None


def factor_of(sensor: Sensor, record: Record, tank: Tank) -> float:
    """Return the number by which the sensor's values are to be multiplied."""
    factor = stored_factor(sensor, record, tank)
    return factor.value if factor else 1.0


def factors_in_use(record: Record, tank: Tank) -> dict[str, float]:
    """Return the factor of each sensor that has one."""
    factors = {sensor.name: factor_of(sensor, record, tank) for sensor in sensors_of(tank)}
    return {name: factor for name, factor in factors.items() if factor != 1}


def has_factors(record: Record) -> bool:
    """Return whether any factor has been applied to the record. This needs no tank."""
    return any(amendment.get("factors") for amendment in active_amendments(record.amendments, APPLIED_CALIBRATION))


def last_given_factor(sensor: Sensor, record: Record, tank: Tank) -> float:
    """Act like `factor_of`, but also count a factor that was applied before the record's file changed."""
    factor = stored_factor(sensor, record, tank) or stored_factor(sensor, record, tank, OUTDATED_CALIBRATION)
    return factor.value if factor else 1.0


def factor_notices(sensor: Sensor, gain: float | None, record: Record, tank: Tank) -> list[Notice]:
    """Warn if the sensor's factor was meant for other samples, or for another `gain` than it has now."""
    name = sensor.name
    value = last_given_factor(sensor, record, tank)
    if value == 1:
        return []
    factor = stored_factor(sensor, record, tank)
    remedy = f"Use `wavetank calibrate apply --factor`, with {name}={value:g} if it still holds, or else {name}=1."
    if not factor:
        cause = f"The factor of {name} was applied before {record.source} changed, so it is not used."
        return [Notice("record_changed", f"{cause} {remedy}", (name,))]
    if gain and factor.gain and not isclose(gain, factor.gain, rel_tol=_SAME_GAIN):
        cause = (
            f"The gain of {name} has changed by {gain / factor.gain - 1:+.1%} since its factor of {value:g} was "
            "applied. Both are used, so it may be corrected twice."
        )
        return [Notice("corrected_twice", f"{cause} {remedy}", (name,))]
    return []


def factors_document(factors: Mapping[str, Factor]) -> dict[str, dict[str, float | None]]:
    """Return factors in the form in which an amendment stores them."""
    return {name: factor._asdict() for name, factor in factors.items()}


def with_factors_spent(record: Record, names: Collection[str]) -> Record:
    """Return a record whose values include the factors of these sensors, so that they are not applied again."""
    if not names:
        return record
    ones = factors_document(dict.fromkeys(names, Factor(1.0)))
    amendment = {"kind": APPLIED_CALIBRATION, "calibrations": [], "factors": ones}
    return replace(record, amendments=(*record.amendments, amendment))
