"""A rotor and its loads in the tank, by Froude's law. The model keeps the tip-speed ratio."""

from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Notice, WithNotices
from ...tank import Tank
from ...theory.rotor.elements import Rotor
from ...theory.waves.froude import froude_factor
from ...theory.waves.linear import DENSITY, VISCOSITY
from .file import FlowTable
from .loads import LoadStatistics, SiteLoads
from .step import DEPTH_TOLERANCE

# The Reynolds number is that of the chord at this fraction of the radius.
REFERENCE_STATION = 0.75
# If a rotor sweeps more than this fraction of the tank's section, the walls raise its loads.
MAX_BLOCKAGE = 0.05
# Below this Reynolds number, laminar separation changes the polars of most aerofoils.
MIN_REYNOLDS = 1e5


@dataclass(frozen=True)
class ModelRotor:
    """The model at 1:`scale`, in SI units.

    Attributes
    ----------
    current, period, height
        The current at the surface and the waves, before any step.
    reynolds, full_reynolds
        Chord Reynolds numbers of the model and at full scale.
    blockage
        Swept area over the tank's section. It needs the tank's width.
    """

    scale: float
    radius: float
    hub_height: float
    depth: float
    current: float
    period: float | None
    height: float | None
    rpm: float
    thrust: LoadStatistics
    torque: LoadStatistics
    blade_moment: LoadStatistics
    reynolds: float
    full_reynolds: float
    blockage: float | None


def _chord_reynolds(rotor: Rotor, loads: SiteLoads) -> float:
    """Return the Reynolds number at the reference station, at full scale and with no induction."""
    r = REFERENCE_STATION * rotor.radius
    relative_speed = np.hypot(loads.hub_current, loads.rpm * np.pi / 30 * r)
    return float(relative_speed * np.interp(r, rotor.r, rotor.chord)) / VISCOSITY


def _model_notices(model: ModelRotor, needed_depth: float, tank: Tank | None) -> list[Notice]:
    notices = []
    if model.blockage and model.blockage > MAX_BLOCKAGE:
        message = (
            f"The model rotor sweeps {100 * model.blockage:.1f} % of the tank's section. Above "
            f"{100 * MAX_BLOCKAGE:g} %, the walls raise its loads. Correct for that, or use a smaller model."
        )
        notices.append(Notice("blockage", message))
    if model.reynolds < MIN_REYNOLDS:
        message = (
            f"The model's chord Reynolds number is {model.reynolds:,.0f}, against {model.full_reynolds:,.0f} at full "
            "scale. A real model will have less lift and more drag than is scaled here."
        )
        notices.append(Notice("low_reynolds", message))
    if tank and abs(tank.depth / needed_depth - 1) > DEPTH_TOLERANCE:
        message = (
            f"At 1:{model.scale:.4g} the water is {needed_depth:.3g} m deep, but the tank has {tank.depth:g} m. "
            "Change the depth or the scale."
        )
        notices.append(Notice("depth_differs", message))
    return notices


def scale_rotor(
    rotor: Rotor, flow: FlowTable, loads: SiteLoads, scale: float, tank: Tank | None
) -> WithNotices[ModelRotor]:
    """Return the model of the rotor at 1:`scale`. With no tank, its water is fresh."""
    density_ratio = flow.density / (tank.density if tank else DENSITY)

    def scaled(value: float | None, unit: str) -> float:
        return (value or 0.0) / froude_factor(unit, scale, density_ratio)

    def scaled_load(load: LoadStatistics) -> LoadStatistics:
        numbers = {key: scaled(value, load.unit) for key, value in vars(load).items() if isinstance(value, float)}
        return replace(load, **numbers)

    depth = scaled(flow.depth, "m")
    full_reynolds = _chord_reynolds(rotor, loads)
    model = ModelRotor(
        scale=scale,
        radius=scaled(rotor.radius, "m"),
        hub_height=scaled(flow.hub_height, "m"),
        depth=depth,
        current=scaled(flow.current, "m/s"),
        period=None if flow.period is None else scaled(flow.period, "s"),
        height=None if flow.height is None else scaled(flow.height, "m"),
        rpm=scaled(loads.rpm, "Hz"),
        thrust=scaled_load(loads.thrust),
        torque=scaled_load(loads.torque),
        blade_moment=scaled_load(loads.blade_moment),
        reynolds=full_reynolds / scale**1.5,
        full_reynolds=full_reynolds,
        blockage=scaled(rotor.area, "m²") / (tank.width * depth) if tank and tank.width else None,
    )
    return model, _model_notices(model, scaled(flow.depth_before or flow.depth, "m"), tank)
