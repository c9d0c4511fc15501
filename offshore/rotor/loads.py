"""A rotor's loads in the current and the waves of its site."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices
from ...plumbing.json_documents import NOT_IN_JSON
from ...tank.setup.toml_table import option_names
from ...theory.rotor.elements import Rotor
from ...theory.rotor.flow import PHASES, Loads, ShearedCurrent, Turbine
from ...theory.waves.linear import stokes_second_harmonic
from ...theory.waves.regime import MAX_STOKES_URSELL, applicable_theory, ursell_number
from ...theory.waves.spectra import jonswap
from .file import FlowTable
from .step import Transmitted, by_theory

LOADS = {"thrust": "N", "torque": "N m", "blade_moment": "N m"}
# A sea lasts so many peak periods, and reaches to so many times its peak frequency.
SEA_PERIODS, SEA_BAND = 200, 4
# It is sampled so often in a peak period, or in the time from one blade to the next if that is shorter.
_SAMPLES_EACH, _MOST_SAMPLES = 32, 2**17


@dataclass(frozen=True)
class Load:
    """`range` is peak to peak. `range_u95` is what the uncertainty of a measured Kt does to it, and nothing else."""

    mean: float
    range: float
    largest: float
    deviation: float
    unit: str
    range_u95: float | None = None


@dataclass(frozen=True)
class Timeline:
    """Against time: the elevation, and each load. For a regular wave, a load has a column for each azimuth."""

    time: Floats
    elevation: Floats
    loads: dict[str, Floats]


@dataclass(frozen=True)
class SiteLoads:
    """`current` is at the surface above the rotor, and `height` is the waves' there. SI units.

    `no_induction` and `beyond_polar` are shares of the blade elements, over all times.
    """

    tsr: float | None
    rpm: float
    current: float
    hub_current: float
    height: float
    kt: Transmitted
    thrust: Load
    torque: Load
    blade_moment: Load
    power: float
    no_induction: float
    beyond_polar: float
    _timeline: Timeline = field(repr=False, metadata=NOT_IN_JSON)


def turbine_in(rotor: Rotor, flow: FlowTable) -> Turbine:
    """Raises InputError if the flow is not whole, or the rotor is not in the water."""
    if flow.depth is None or flow.hub_height is None or flow.current is None:
        lacking = option_names(key for key in ("depth", "hub_height", "current") if getattr(flow, key) is None)
        raise InputError(f"The loads need {lacking}. Give them as options, or as keys of [flow].")
    if flow.hub_height <= rotor.radius:
        cause = (
            f"With its hub {flow.hub_height:g} m above the bed, a rotor of radius {rotor.radius:g} m touches the bed."
        )
        raise InputError(f"{cause} Raise --hub-height.")
    if flow.tsr and not flow.current:
        raise InputError("With no current, a tip-speed ratio gives the rotor no speed. Give --rpm; 0 parks it.")
    surface = flow.current * ((flow.depth_before or flow.depth) / flow.depth if flow.continuity else 1)
    current = ShearedCurrent(flow.depth, surface, flow.shear, flow.doppler)
    by_tsr = (flow.tsr or 0) * float(current.at(flow.hub_height)) / rotor.radius
    return Turbine(rotor, current, flow.hub_height, by_tsr if flow.rpm is None else flow.rpm * np.pi / 30, flow.density)


def _sea(
    turbine: Turbine, flow: FlowTable, height: float, period: float, *, by_frequency: bool
) -> tuple[Timeline, Loads]:
    """JONSWAP with random phases. Each component passes the step with its own Kt, if theory is to give that."""
    duration = SEA_PERIODS * period
    frequency = np.arange(1, SEA_BAND * SEA_PERIODS + 1) / duration
    sizes = np.sqrt(2 * jonswap(frequency, height, period, flow.gamma) / duration)
    if by_frequency:
        some = np.geomspace(0.5, SEA_BAND, 16) / period
        sizes *= np.interp(frequency, some, [by_theory(flow, turbine.current.depth, 1 / f)[0].value for f in some])
    amplitudes = sizes * np.exp(2j * np.pi * np.random.default_rng(flow.seed).random(sizes.size))
    passings = duration * turbine.speed * turbine.rotor.blades / (2 * np.pi)
    samples = min(_SAMPLES_EACH * int(max(SEA_PERIODS, passings)), _MOST_SAMPLES)
    loads = turbine.in_a_sea(amplitudes, duration, samples)
    elevation = samples / 2 * np.fft.irfft(np.pad(amplitudes, (1, 0)), samples)
    return Timeline(np.arange(samples) * duration / samples, elevation, _named(loads)), loads


def _named(loads: Loads) -> dict[str, Floats]:
    return dict(zip(LOADS, (loads.thrust, loads.torque, loads.moment), strict=True))


def _wave(turbine: Turbine, flow: FlowTable, height: float, period: float) -> tuple[Timeline, Loads]:
    loads, turns = turbine.in_a_wave(height, period, stokes=flow.waves == "stokes"), np.arange(PHASES) / PHASES
    own_period = 2 * np.pi / turbine.current.carrying(2 * np.pi / period)[1]
    second = stokes_second_harmonic(height, own_period, turbine.current.depth) if flow.waves == "stokes" else 0.0
    elevation = height / 2 * np.cos(2 * np.pi * turns) + second * np.cos(4 * np.pi * turns)
    return Timeline(period * turns, elevation, _named(loads)), loads


def timeline_of(turbine: Turbine, flow: FlowTable, kt: float | None) -> tuple[Timeline, Loads]:
    """With no `kt`, a sea takes theory's at each frequency. Raises InputError if the blades leave the water."""
    height, period = (flow.height or 0.0) * (kt or 1.0), flow.period or 10.0
    top, depth = turbine.hub_height + turbine.rotor.radius, turbine.current.depth
    if top >= depth:
        raise InputError(f"The blades reach {top:g} m above the bed, in {depth:g} m of water. Lower --hub-height.")
    if flow.waves == "irregular" and height:
        timeline, loads = _sea(turbine, flow, height, period, by_frequency=kt is None)
    else:
        timeline, loads = _wave(turbine, flow, height, period)
    if top >= (trough := depth + timeline.elevation.min()):
        cause = f"The blades reach {top:g} m above the bed, but the lowest trough is {trough:.2f} m above it."
        raise InputError(f"{cause} Lower --hub-height, or give lower waves.")
    return timeline, loads


def element_notices(no_induction: float, beyond_polar: float, where: str) -> list[Notice]:
    """Of shares of the blade elements."""
    plain = (
        f"{where}, {100 * no_induction:.3g} % of the blade elements are parked, meet reversed flow or have no solution."
    )
    beyond = f"{where}, the angle of attack leaves the polar at {100 * beyond_polar:.3g} % of the blade elements."
    return [
        *[Notice("no_induction", f"{plain} They are given no induction, so their loads are rough.")]
        * (no_induction > 0),
        *[Notice("beyond_polar", f"{beyond} Its end values are used there. Extend the polar to ±180°.")]
        * (beyond_polar > 0),
    ]


def _wave_notices(turbine: Turbine, flow: FlowTable, height: float) -> list[Notice]:
    if not (height and flow.period):
        return []
    (k, sigma), depth = turbine.current.carrying(2 * np.pi / flow.period), turbine.current.depth
    needed = applicable_theory(height, float(2 * np.pi / sigma), depth)
    if needed in ("linear", "stokes2"):
        return []
    too_long = ursell_number(height, 2 * np.pi / k, depth) > MAX_STOKES_URSELL
    why = "breaks" if needed == "breaking" else "is too high for the depth" if too_long else "is too steep"
    message = f"A wave of {height:.3g} m and {flow.period:g} s in {depth:g} m of water {why}."
    return [Notice("beyond_theory", f"{message} Linear and second-order theory misjudge its flow, and so the loads.")]


def site_loads(rotor: Rotor, flow: FlowTable, kt: Transmitted) -> WithNotices[SiteLoads]:
    """A measured Kt is tried at the upper end of its interval too."""
    turbine = turbine_in(rotor, flow)
    by_frequency = flow.waves == "irregular" and not flow.kt and kt.u95 is None
    timeline, loads = timeline_of(turbine, flow, None if by_frequency else kt.value)
    higher = timeline_of(turbine, flow, kt.value + kt.u95)[0].loads if kt.u95 else {}
    summed = [
        Load(
            float(own.mean()),
            float(np.ptp(own)),
            float(own.max()),
            float(own.std()),
            LOADS[name],
            abs(float(np.ptp(higher[name]) - np.ptp(own))) if higher else None,
        )
        for name, own in timeline.loads.items()
    ]
    height = float(4 * timeline.elevation.std()) if flow.waves == "irregular" else (flow.height or 0.0) * kt.value
    if by_frequency and flow.height and kt.value != 1:
        kt = Transmitted(height / flow.height, None, f"{kt.method}, at each frequency")
    at_hub = float(turbine.current.at(turbine.hub_height))
    speeds = turbine.speed * rotor.radius / at_hub if at_hub else None, turbine.speed * 30 / np.pi
    thrust, torque, moment = summed
    found = SiteLoads(
        *speeds,
        turbine.current.surface,
        at_hub,
        height,
        kt,
        thrust,
        torque,
        moment,
        torque.mean * turbine.speed,
        loads.plain,
        loads.beyond,
        timeline,
    )
    return found, element_notices(loads.plain, loads.beyond, "At the site") + _wave_notices(turbine, flow, height)
