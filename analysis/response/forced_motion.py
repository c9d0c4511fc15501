"""Added mass and damping, from forced motion in calm water.

    F/X = C - ω²(m + A) + iωB

F is the force that drives the model and X is its motion. C is the stiffness and m the model's own mass. A is the added
mass, and B is the damping (Newman, 1977).
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import InputError
from ...tank import Tank
from ...tank.setup.body_motions import LOAD_KINDS, motion_index
from ...tank.setup.geometry import bed_depth, body_section
from ...theory.obstacles.sections.body import hydrostatics
from ..probes.traces import Window
from ..signal.spectra import peak_frequency, periodogram
from ..signal.uncertainty import Z95, Outcome, Unmeasured, error_term
from .harmonics import channel_harmonics, describe_harmonics, settled_window
from .oscillation import SteadyOscillation, find_steady_oscillation
from .signals import UNKNOWN_CAMERA_START, ChannelAnalysis, ChannelSignal, during

_PITCH = 2
_COEFFICIENTS = ("added_mass", "damping")
_NO_PAIR = Unmeasured(
    "no_pair", "Forced motion needs a load and a motion with the same `axis`. Give both channels one."
)


class _RigidBody(NamedTuple):
    """The stiffness and the inertia of the model in one motion, in SI units."""

    stiffness: float
    inertia: float


def _steady_motion(motion: ChannelSignal, window: Window | None) -> SteadyOscillation | Unmeasured:
    """Return the period of the driven motion, and the time in which it is steady."""
    name = motion.channel.name
    trace = replace(motion.clock, name=name, level=motion.samples(motion.terms[0].order))
    level = trace.level[trace.part(window or (trace.start, trace.end))]
    frequency = peak_frequency([periodogram(level, trace.rate)], None)
    steady = find_steady_oscillation([trace], 1 / frequency, window) if frequency else None
    return steady or Unmeasured("too_short", f"{name} is not steady for three periods. Drive the model for longer.")


def _rigid_body(index: int, tank: Tank) -> _RigidBody | Unmeasured:
    """Return the model's own part in the motion of this index. Without an outline, the spring is all its stiffness."""
    body = tank.body
    if not (body and body.mass and (index != _PITCH or body.gyration)):
        return Unmeasured("", "Added mass needs the model's own. Give `mass` under [body], and `gyration` for pitch.")
    section = body_section(tank)
    if section:
        try:
            statics = hydrostatics(section, float(bed_depth(tank, section.x)), tank.gravity)
        except InputError as error:
            return Unmeasured("", str(error))
        return _RigidBody(float(statics.stiffness[index, index]), float(statics.inertia[index, index]))
    if index and not body.spring[index]:
        return Unmeasured("", "Added mass needs the stiffness. Give the section's outline, or all of it as `spring`.")
    inertia = body.mass * (body.gyration or 0) ** 2 if index == _PITCH else body.mass
    return _RigidBody(body.spring[index], inertia)


def _added_mass_and_damping(
    load: ChannelSignal, motion: ChannelSignal, window: Window, period: float, tank: Tank
) -> dict[str, Outcome]:
    """Return A and B from the first harmonics of the load and the motion."""
    if load.untimed != motion.untimed:
        return dict.fromkeys(_COEFFICIENTS, UNKNOWN_CAMERA_START)
    omega = 2 * np.pi / period
    index = motion_index(load.channel, tank) or 0
    force = channel_harmonics(load, window, period, tank)[0]
    displacement = channel_harmonics(motion.with_order(0), window, period, tank)[0]
    ratio = force / displacement.without("delay")  # The tank file's timing error is that between two channels.
    source = f"{load.channel.name} over {motion.channel.name} {during(window)}"
    mass_unit, damping_unit = ("kg m²", "N m s") if index == _PITCH else ("kg", "N s/m")

    damping = (ratio * (-1j / omega)).real.measured(damping_unit, f"Im(F/X)/ω, with {source}")
    if damping.value < -damping.u95:
        cause = f"The damping comes out as {damping}, but {load.channel.name} must be the load that drives the model."
        return dict.fromkeys(_COEFFICIENTS, Unmeasured("power_sign", f"{cause} Give it `reversed = true`."))
    body = _rigid_body(index, tank)
    if isinstance(body, Unmeasured):
        return {"added_mass": body, "damping": damping}
    stiffness = body.stiffness * (1 + error_term("stiffness", tank.uncertainty.gain / 2 / Z95))
    added_mass = (stiffness - ratio.real) / omega**2 - body.inertia
    return {"added_mass": added_mass.measured(mass_unit, f"(C - Re(F/X))/ω² - m, with {source}"), "damping": damping}


def measure_forced_motion(
    signals: Mapping[str, ChannelSignal], tank: Tank, given_window: Window | None
) -> tuple[dict[str, ChannelAnalysis | Unmeasured], Outcome]:
    """Return what each channel gives, and the period. The driven motion is the first one that has a load."""
    indices = {name: motion_index(signal.channel, tank) for name, signal in signals.items()}
    loads = [name for name, signal in signals.items() if signal.channel.kind in LOAD_KINDS]
    loaded = {indices[name] for name in loads} - {None}
    driven = next((name for name in signals if name not in loads and indices[name] in loaded), None)
    if driven is None:
        return dict.fromkeys(signals, _NO_PAIR), _NO_PAIR
    steady = _steady_motion(signals[driven], given_window)
    if isinstance(steady, Unmeasured):
        return dict.fromkeys(signals, steady), steady
    period = steady.period.value

    def analyse_channel(name: str, signal: ChannelSignal) -> ChannelAnalysis:
        window, _ = settled_window(signal, steady.window, period, tank, given=bool(given_window))
        analysis = describe_harmonics(signal, channel_harmonics(signal, window, period, tank), window, period)
        if name not in loads or indices[name] != indices[driven]:
            return analysis
        added = _added_mass_and_damping(signal, signals[driven], window, period, tank)
        return replace(analysis, values=analysis.values | added)

    analyses = {name: each.fault_in(steady.window) or analyse_channel(name, each) for name, each in signals.items()}
    return analyses, steady.period
