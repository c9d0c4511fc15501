"""The loads on a rotor in the current and the waves of its site."""

from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Floats, InputError, Notice, WithNotices
from ...plumbing.json_documents import NOT_IN_JSON
from ...tank.setup.toml_table import option_names
from ...theory.rotor.elements import Rotor
from ...theory.rotor.flow import PHASE_COUNT, RotorLoads, ShearedCurrent, Turbine, time_series
from ...theory.waves.linear import stokes_second_harmonic
from ...theory.waves.regime import MAX_STOKES_URSELL, applicable_theory, ursell_number
from ...theory.waves.spectra import jonswap
from .file import FlowTable
from .step import StepTransmission, predict_kt

LOAD_UNITS = {"thrust": "N", "torque": "N m", "blade_moment": "N m"}
# A sea lasts this many peak periods, and reaches to this many times its peak frequency.
SEA_PERIODS = 200
MAX_RELATIVE_FREQUENCY = 4
# It has this many samples in a peak period, or in the time from one blade to the next if that is shorter.
_SAMPLES_PER_CYCLE = 32
_MAX_SAMPLES = 2**17
# The Kt of a sea is computed at this many frequencies, and interpolated between them.
_KT_FREQUENCIES = 16
# A flow with no waves is solved as a wave of no height, with this period (s).
_CALM_PERIOD = 10.0


@dataclass(frozen=True)
class LoadStatistics:
    """The statistics of one load, in its `unit`.

    `range` is from peak to peak, and `deviation` is the standard deviation. `range_u95` is what the uncertainty of a
    measured Kt does to the range. It includes nothing else.
    """

    mean: float
    range: float
    largest: float
    deviation: float
    unit: str
    range_u95: float | None = None


@dataclass(frozen=True)
class LoadHistory:
    """The elevation (m) and the loads at each `time` (s). In a regular wave, a load has a column for each azimuth."""

    time: Floats
    elevation: Floats
    rotor_loads: RotorLoads

    @property
    def loads(self) -> dict[str, Floats]:
        """Return the loads by the names in LOAD_UNITS."""
        loads = self.rotor_loads
        return {"thrust": loads.thrust, "torque": loads.torque, "blade_moment": loads.moment}


@dataclass(frozen=True)
class SiteLoads:
    """The loads on a rotor at its site.

    Attributes
    ----------
    tsr, rpm
        The rotor's speed, as a tip-speed ratio and in revolutions a minute.
    current, hub_current
        The current at the surface above the rotor, and at its hub (m/s).
    height, kt
        The wave height at the rotor (m), and its ratio to the height before the step.
    thrust, torque, blade_moment
        Statistics of the rotor's thrust and torque, and of one blade's moment.
    power
        Mean power (W).
    no_induction, beyond_polar
        Fractions of the blade elements, over all times, that have no induction and that leave their polar.
    history
        The loads against time.
    """

    tsr: float | None
    rpm: float
    current: float
    hub_current: float
    height: float
    kt: StepTransmission
    thrust: LoadStatistics
    torque: LoadStatistics
    blade_moment: LoadStatistics
    power: float
    no_induction: float
    beyond_polar: float
    history: LoadHistory = field(repr=False, metadata=NOT_IN_JSON)


def place_turbine(rotor: Rotor, flow: FlowTable) -> Turbine:
    """Put the rotor into its current, and set its speed. An incomplete flow, or a rotor in the bed, is refused."""
    if flow.depth is None or flow.hub_height is None or flow.current is None:
        lacking = option_names(key for key in ("depth", "hub_height", "current") if getattr(flow, key) is None)
        raise InputError(f"The loads need {lacking}. Give them as options, or as keys of [flow].")
    if flow.hub_height <= rotor.radius:
        raise InputError(
            f"With its hub {flow.hub_height:g} m above the bed, a rotor of radius {rotor.radius:g} m touches the bed. "
            "Raise --hub-height."
        )
    if flow.tsr and not flow.current:
        raise InputError("With no current, a tip-speed ratio gives the rotor no speed. Give --rpm; 0 parks it.")
    surface_current = flow.current
    if flow.continuity and flow.depth_before:
        surface_current *= flow.depth_before / flow.depth
    current = ShearedCurrent(flow.depth, surface_current, flow.shear, flow.doppler)
    if flow.rpm is None:
        speed = (flow.tsr or 0) * float(current.speed_at(flow.hub_height)) / rotor.radius
    else:
        speed = flow.rpm * np.pi / 30
    return Turbine(rotor, current, flow.hub_height, speed, flow.density)


def _history_in_sea(turbine: Turbine, flow: FlowTable, hm0: float, tp: float, *, apply_kt: bool) -> LoadHistory:
    """Make a JONSWAP sea with random phases. With `apply_kt`, each component passes the step with theory's own Kt."""
    duration = SEA_PERIODS * tp
    frequency = np.arange(1, MAX_RELATIVE_FREQUENCY * SEA_PERIODS + 1) / duration
    amplitudes = np.sqrt(2 * jonswap(frequency, hm0, tp, flow.gamma) / duration)
    if apply_kt:
        nodes = np.geomspace(0.5, MAX_RELATIVE_FREQUENCY, _KT_FREQUENCIES) / tp
        kts = [predict_kt(flow, turbine.current.depth, 1 / node)[0].value for node in nodes]
        amplitudes *= np.interp(frequency, nodes, kts)
    phases = np.random.default_rng(flow.seed).random(amplitudes.size)
    components = amplitudes * np.exp(2j * np.pi * phases)
    blade_passages = duration * turbine.speed * turbine.rotor.blades / (2 * np.pi)
    samples = min(_SAMPLES_PER_CYCLE * int(max(SEA_PERIODS, blade_passages)), _MAX_SAMPLES)
    return LoadHistory(
        time=np.arange(samples) * duration / samples,
        elevation=time_series(components, samples),
        rotor_loads=turbine.loads_in_sea(components, duration, samples),
    )


def _history_in_wave(turbine: Turbine, height: float, period: float, *, stokes: bool) -> LoadHistory:
    """Follow one period of a regular wave, from its crest on."""
    cycles = np.arange(PHASE_COUNT) / PHASE_COUNT
    elevation = height / 2 * np.cos(2 * np.pi * cycles)
    if stokes:
        intrinsic_period = 2 * np.pi / turbine.current.wave(2 * np.pi / period).sigma
        second_harmonic = stokes_second_harmonic(height, intrinsic_period, turbine.current.depth)
        elevation += second_harmonic * np.cos(4 * np.pi * cycles)
    return LoadHistory(period * cycles, elevation, turbine.loads_in_wave(height, period, stokes=stokes))


def load_history(turbine: Turbine, flow: FlowTable, kt: float | None) -> LoadHistory:
    """Return the loads against time. With no `kt`, a sea takes theory's at each frequency.

    Blades that leave the water raise InputError.
    """
    height = (flow.height or 0.0) * (kt or 1.0)
    period = flow.period or _CALM_PERIOD
    depth = turbine.current.depth
    blade_top = turbine.hub_height + turbine.rotor.radius
    if blade_top >= depth:
        raise InputError(
            f"The blades reach {blade_top:g} m above the bed, in {depth:g} m of water. Lower --hub-height."
        )
    if flow.waves == "irregular" and height:
        history = _history_in_sea(turbine, flow, height, period, apply_kt=kt is None)
    else:
        history = _history_in_wave(turbine, height, period, stokes=flow.waves == "stokes")
    lowest_trough = depth + history.elevation.min()
    if blade_top >= lowest_trough:
        raise InputError(
            f"The blades reach {blade_top:g} m above the bed, but the lowest trough is {lowest_trough:.2f} m above it. "
            "Lower --hub-height, or give lower waves."
        )
    return history


def element_notices(no_induction: float, beyond_polar: float, where: str) -> list[Notice]:
    """Warn of the fractions of the blade elements that have no induction, and that leave their polar."""
    notices = []
    if no_induction > 0:
        message = (
            f"{where}, {100 * no_induction:.3g} % of the blade elements are parked, meet reversed flow or have no "
            "solution. They are given no induction, so their loads are rough."
        )
        notices.append(Notice("no_induction", message))
    if beyond_polar > 0:
        message = (
            f"{where}, the angle of attack leaves the polar at {100 * beyond_polar:.3g} % of the blade elements. Its "
            "end values are used there. Extend the polar to ±180°."
        )
        notices.append(Notice("beyond_polar", message))
    return notices


def _wave_notices(current: ShearedCurrent, height: float, period: float | None) -> list[Notice]:
    """Warn of a wave that neither linear nor second-order theory describes."""
    if not (height and period):
        return []
    k, sigma = current.wave(2 * np.pi / period)
    theory = applicable_theory(height, float(2 * np.pi / sigma), current.depth)
    if theory in ("linear", "stokes2"):
        return []
    if theory == "breaking":
        fault = "breaks"
    elif ursell_number(height, 2 * np.pi / k, current.depth) > MAX_STOKES_URSELL:
        fault = "is too high for the depth"
    else:
        fault = "is too steep"
    message = (
        f"A wave of {height:.3g} m and {period:g} s in {current.depth:g} m of water {fault}. Linear and second-order "
        "theory misjudge its flow, and so the loads."
    )
    return [Notice("beyond_theory", message)]


def _statistics(name: str, history: LoadHistory, with_higher_kt: LoadHistory | None) -> LoadStatistics:
    load = history.loads[name]
    load_range = float(np.ptp(load))
    return LoadStatistics(
        mean=float(load.mean()),
        range=load_range,
        largest=float(load.max()),
        deviation=float(load.std()),
        unit=LOAD_UNITS[name],
        range_u95=abs(float(np.ptp(with_higher_kt.loads[name])) - load_range) if with_higher_kt else None,
    )


def site_loads(turbine: Turbine, flow: FlowTable, kt: StepTransmission) -> WithNotices[SiteLoads]:
    """Return the loads at the site. A measured Kt is also tried at the upper end of its interval."""
    is_sea = flow.waves == "irregular"
    kt_by_frequency = is_sea and not flow.kt and kt.u95 is None
    history = load_history(turbine, flow, None if kt_by_frequency else kt.value)
    with_higher_kt = load_history(turbine, flow, kt.value + kt.u95) if kt.u95 else None
    height = float(4 * history.elevation.std()) if is_sea else (flow.height or 0.0) * kt.value
    if kt_by_frequency and flow.height and kt.value != 1:
        kt = StepTransmission(height / flow.height, None, f"{kt.method}, at each frequency")
    hub_current = float(turbine.current.speed_at(turbine.hub_height))
    torque = _statistics("torque", history, with_higher_kt)
    loads = SiteLoads(
        tsr=turbine.speed * turbine.rotor.radius / hub_current if hub_current else None,
        rpm=turbine.speed * 30 / np.pi,
        current=turbine.current.surface,
        hub_current=hub_current,
        height=height,
        kt=kt,
        thrust=_statistics("thrust", history, with_higher_kt),
        torque=torque,
        blade_moment=_statistics("blade_moment", history, with_higher_kt),
        power=torque.mean * turbine.speed,
        no_induction=history.rotor_loads.no_induction,
        beyond_polar=history.rotor_loads.beyond_polar,
        history=history,
    )
    notices = element_notices(loads.no_induction, loads.beyond_polar, "At the site")
    return loads, notices + _wave_notices(turbine.current, height, flow.period)
