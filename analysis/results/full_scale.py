"""A Result at full scale, by Froude's law. `theory/waves/froude.py` gives each unit's factor.

A measured value carries its unit. The units of plain numbers are listed here. A number that is not listed, such as a
sensor's noise, says nothing about the prototype, and is None at full scale.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from types import MappingProxyType
from typing import Any

import numpy as np

from ...theory.waves.froude import froude_factor
from ..prediction import Difference
from ..signal.uncertainty import Measured
from .channels import ChannelResult
from .result import Result

# In these units, `{}` stands for the unit of the channel or of the value that the number belongs to.
_NAMES_BY_UNIT = {
    "m": (
        "x depth hm0 height crest trough height_mean height_significant height_tenth height_max crest_mean crest_max "
        "trough_mean trough_min mean_level incident_height wavelength rayleigh battjes_groenendijk freeboard reach "
        "above_bed mean design"
    ),
    "s": (
        "time times window gates duration period tp te tpc tm01 tm02 period_mean period_significant period_tenth "
        "period_max"
    ),
    "Hz": "frequency band unresolved rate",
    "m/s": "celerity",
    "m³": "volumes smallest volume_limit expected_largest",
    "m³/s/m": "discharge_limit",
    "Pa": "p1 p3 p4 pressure",
    "N/m": "force",
    "N m/m": "moment",
    "W/m": "power",
    "1": (
        "kr kt kd kd_u95 ratio skewness asymmetry probability gamma misfit width peakedness confidence coherence phase "
        "weibull_shape slope roughness foreshore_slope direction spread share"
    ),
    "{}": "harmonics at_amplitude predicted difference u95",
    "{}/m": "rao rao_u95",
    "m² s": "density",
}
_UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}
# These parts describe the model's test, and not the prototype.
_OF_THE_MODEL = {"theory": None, "directional": None, "annotations": (), "warnings": (), "windows": ()}


class _Scaling:
    """Converts the parts of a Result to a `scale` of 1:N, in water that is `density_ratio` times as dense."""

    def __init__(self, scale: float, density_ratio: float) -> None:
        self.scale = scale
        self.density_ratio = density_ratio

    def factor(self, unit: str) -> float:
        return froude_factor(unit, self.scale, self.density_ratio)

    def converted(self, value: Any, name: str, own_unit: str) -> Any:
        """Return the value of a field with this `name`. `own_unit` is that of the channel that it belongs to."""
        if value is None or isinstance(value, str | int):
            return value
        if isinstance(value, Measured):
            factor = self.factor(value.unit)
            return replace(
                value, value=factor * value.value, u95=factor * value.u95, sensitivities=factor * value.sensitivities
            )
        if is_dataclass(value):
            return self.part(value, own_unit)
        if isinstance(value, Mapping):
            # The keys of the bursts' scatter are the names of values. All other keys are those of sensors or groups.
            by_key = name == "burst_scatter"
            return {key: self.converted(item, key if by_key else name, own_unit) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return type(value)(self.converted(item, name, own_unit) for item in value)
        return np.multiply(value, self.factor(_UNITS[name].format(own_unit))) if name in _UNITS else None

    def part(self, part: Any, own_unit: str = "m") -> Any:
        """Return a Result or one of its parts. What is not in the JSON, such as a trace, is left out."""
        if isinstance(part, ChannelResult):
            own_unit = part.unit or "1"
        changes = {}
        for field in fields(part):
            value = getattr(part, field.name)
            if field.name in ("tank", "provenance", "unmeasured_codes"):
                continue
            if not field.metadata.get("json", True) or field.name in _OF_THE_MODEL:
                changes[field.name] = _OF_THE_MODEL.get(field.name)
            elif field.name == "differences":
                changes[field.name] = {name: self._difference(part, name, each) for name, each in value.items()}
            else:
                changes[field.name] = self.converted(value, field.name, own_unit)
        return replace(part, **changes)

    def _difference(self, part: Any, name: str, difference: Difference) -> Difference:
        return self.part(difference, getattr(part, name).unit)


def with_full_scale(result: Result, scale: float, sea_density: float) -> Result:
    """Return the result with its `full_scale`, for a model of 1:`scale` and a sea of this density (kg/m³)."""
    prototype = _Scaling(scale, sea_density / result.tank.density).part(result)
    about = MappingProxyType({"scale": scale, "sea_density": sea_density})
    return replace(result, full_scale=replace(prototype, provenance=about))
