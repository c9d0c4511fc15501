"""A rotor and its loads in the tank, by Froude's law."""

from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Notice, WithNotices
from ...tank import Tank
from ...theory.rotor.elements import Rotor
from ...theory.waves.froude import froude_factor
from ...theory.waves.linear import DENSITY, VISCOSITY
from .file import FlowTable
from .loads import Load, SiteLoads
from .step import DEPTHS_AGREE

# The Reynolds number is that of the chord at this share of the radius.
REFERENCE_STATION = 0.75
# Above this share of the tank's section, the walls raise a rotor's loads. Below this Reynolds number, laminar
# separation changes most aerofoils' polars.
MOST_BLOCKAGE, LOW_REYNOLDS = 0.05, 1e5


@dataclass(frozen=True)
class ModelRotor:
    """In SI units. `period` and `height` are the waves' before any step. `blockage` needs the tank's width."""

    scale: float
    radius: float
    hub_height: float
    depth: float
    current: float
    period: float | None
    height: float | None
    rpm: float
    thrust: Load
    torque: Load
    blade_moment: Load
    reynolds: float
    full_reynolds: float
    blockage: float | None


def in_the_tank(
    rotor: Rotor, flow: FlowTable, loads: SiteLoads, scale: float, tank: Tank | None
) -> WithNotices[ModelRotor]:
    """The tip-speed ratio is kept."""

    def scaled(value: float | None, unit: str) -> float:
        return (value or 0.0) / froude_factor(unit, scale, flow.density / (tank.density if tank else DENSITY))

    def model(load: Load) -> Load:
        values = {key: value for key, value in vars(load).items() if isinstance(value, float)}
        return replace(load, **{key: scaled(value, load.unit) for key, value in values.items()})

    r, depth = REFERENCE_STATION * rotor.radius, scaled(flow.depth, "m")
    reynolds = (
        float(np.hypot(loads.hub_current, loads.rpm * np.pi / 30 * r) * np.interp(r, rotor.r, rotor.chord)) / VISCOSITY
    )
    blockage = scaled(rotor.area, "m²") / (tank.width * depth) if tank and tank.width else None
    found = ModelRotor(
        scale,
        scaled(rotor.radius, "m"),
        scaled(flow.hub_height, "m"),
        depth,
        scaled(flow.current, "m/s"),
        flow.period and scaled(flow.period, "s"),
        flow.height and scaled(flow.height, "m"),
        scaled(loads.rpm, "Hz"),
        model(loads.thrust),
        model(loads.torque),
        model(loads.blade_moment),
        reynolds / scale**1.5,
        reynolds,
        blockage,
    )
    notices, needed = [], scaled(flow.depth_before or flow.depth, "m")
    if blockage and blockage > MOST_BLOCKAGE:
        message = (
            f"The model rotor sweeps {100 * blockage:.1f} % of the tank's section. Above {100 * MOST_BLOCKAGE:g} %,"
        )
        notices.append(
            Notice("blockage", f"{message} the walls raise its loads. Correct for that, or use a smaller model.")
        )
    if found.reynolds < LOW_REYNOLDS:
        message = f"The model's chord Reynolds number is {found.reynolds:,.0f}, against {reynolds:,.0f} at full scale."
        notices.append(
            Notice("low_reynolds", f"{message} A real model will have less lift and more drag than is scaled here.")
        )
    if tank and abs(tank.depth / needed - 1) > DEPTHS_AGREE:
        message = f"At 1:{scale:.4g} the water is {needed:.3g} m deep, but the tank has {tank.depth:g} m."
        notices.append(Notice("depth_differs", f"{message} Change the depth or the scale."))
    return found, notices
