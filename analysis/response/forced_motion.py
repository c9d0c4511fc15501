"""Forced motion in calm water: F/X = C - w²(m + A) + i w B, where F is the force that drives the model."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...plumbing import InputError
from ...tank import Tank
from ...tank.setup.body_motions import LOAD_KINDS, motion_index
from ...tank.setup.geometry import bed_depth, body_section
from ...theory.obstacles.sections.body import hydrostatics
from ..probes.traces import Window
from ..signal.spectra import peak_frequency, periodogram
from ..signal.time_series import true_runs
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, error_term, measured_with_errors
from .found import Found
from .harmonics import described, first_harmonic, harmonics_of, settled_window
from .signals import CAMERA_START, Signal, as_order

# The motion is steady while each period is within this share of the largest.
STEADY = 0.05
FEWEST_PERIODS = 3
_NO_PAIR = Unmeasured(
    "no_pair", "Forced motion needs a load and a motion with the same `axis`. Give both channels one."
)


def _steady(motion: Signal, given: Window | None) -> tuple[Window, Measured] | Unmeasured:
    """Whole periods of the steady motion, and their period, from how its phase advances."""
    clock, level = motion.clock, motion.summed(motion.terms[0].order)
    period = 1 / (
        peak_frequency([periodogram(level[clock.part(given or (clock.start, clock.end))], clock.rate)], None) or 1e-9
    )
    sizes, step = replace(clock, level=level).motion(period), clock.samples_in(period) / clock.rate
    starts, ends = true_runs(sizes >= (1 - STEADY) * np.quantile(sizes, 0.9) if sizes.size else sizes > 0)
    longest = int(np.argmax(ends - starts)) if starts.size else None
    window = given or (
        longest is not None and (clock.start + step * (starts[longest] + 1), clock.start + step * (ends[longest] - 1))
    )
    if not window or (count := int((window[1] - window[0]) / period + 0.02)) < FEWEST_PERIODS:
        return Unmeasured(
            "too_short", f"{motion.channel.name} is not steady for three periods. Drive the model for longer."
        )
    middles, scatter = np.arange(count) + 0.5, 0.0
    for _ in range(3):
        each = [(window[0] + n * period, window[0] + (n + 1) * period) for n in range(count)]
        angles = np.unwrap([np.angle(first_harmonic(motion, own, period)) for own in each])
        line = np.polyfit(middles, angles, 1)
        scatter = np.linalg.norm(angles - np.polyval(line, middles)) / np.sqrt((count - 2) * count) / middles.std()
        period /= 1 + line[0] / (2 * np.pi)
    measured = measured_with_errors(
        period,
        "s",
        f"advance of the phase of {motion.channel.name}",
        {"scatter": float(period * scatter / (2 * np.pi))},
        count - 2,
    )
    return (float(window[0]), float(min(window[0] + count * period, clock.end))), measured


def _rigid_body(index: int, tank: Tank) -> tuple[float, float] | Unmeasured:
    """Its stiffness and its inertia. Without an outline, the spring is all the stiffness that is known."""
    body, section = tank.body, body_section(tank)
    if not (body and body.mass and (index < 2 or body.gyration)):
        return Unmeasured("", "Added mass needs the model's own. Give `mass` under [body], and `gyration` for pitch.")
    if section:
        try:
            own = hydrostatics(section, float(bed_depth(tank, section.x)), tank.gravity)
        except InputError as error:
            return Unmeasured("", str(error))
        return float(own.stiffness[index, index]), float(own.inertia[index, index])
    if index and not body.spring[index]:
        return Unmeasured("", "Added mass needs the stiffness. Give the section's outline, or all of it as `spring`.")
    return body.spring[index], body.mass * (body.gyration or 0) ** 2 if index == 2 else body.mass


def _coefficients(load: Signal, motion: Signal, window: Window, period: float, tank: Tank) -> dict[str, Outcome]:
    if load.untimed != motion.untimed:
        return dict.fromkeys(("added_mass", "damping"), CAMERA_START)
    omega, index = 2 * np.pi / period, motion_index(load.channel, tank) or 0
    ratio = harmonics_of(load, window, period, tank)[0] / harmonics_of(as_order(motion, 0), window, period, tank)[
        0
    ].without("delay")
    how = f"{load.channel.name} over {motion.channel.name} from {window[0]:.1f} to {window[1]:.1f} s"
    units = ("kg m²", "N m s") if index == 2 else ("kg", "N s/m")
    damping = (ratio * (-1j / omega)).real.measured(units[1], f"Im(F/X)/ω, with {how}")
    if damping.value < -damping.u95:
        cause = f"The damping comes out as {damping}, but {load.channel.name} must be the load that drives the model."
        return dict.fromkeys(("added_mass", "damping"), Unmeasured("power_sign", f"{cause} Give it `reversed = true`."))
    if isinstance(own := _rigid_body(index, tank), Unmeasured):
        return {"added_mass": own, "damping": damping}
    stiffness = own[0] * (1 + error_term("stiffness", tank.uncertainty.gain / 2 / Z95))
    mass = (stiffness - ratio.real) / omega**2 - own[1]
    return {"added_mass": mass.measured(units[0], f"(C - Re(F/X))/ω² - m, with {how}"), "damping": damping}


def forced_motion(
    signals: Mapping[str, Signal], tank: Tank, given: Window | None
) -> tuple[dict[str, Found | Unmeasured], Outcome]:
    """For each channel, and the period. The motion that is driven is the first that has a load."""
    loads = {motion_index(each.channel, tank) for each in signals.values() if each.channel.kind in LOAD_KINDS} - {None}
    moving = [
        each
        for each in signals.values()
        if each.channel.kind not in LOAD_KINDS and motion_index(each.channel, tank) in loads
    ]
    if isinstance(steady := _steady(moving[0], given) if moving else _NO_PAIR, Unmeasured):
        return dict.fromkeys(signals, steady), steady
    (window, period), found = steady, dict[str, Found | Unmeasured]()
    for name, signal in signals.items():
        if fault := signal.fault_in(window):
            found[name] = fault
            continue
        own = settled_window(signal, window, period.value, given=bool(given))[0]
        found[name] = each = described(signal, harmonics_of(signal, own, period.value, tank), own, period.value)
        if signal.channel.kind in LOAD_KINDS and motion_index(signal.channel, tank) == motion_index(
            moving[0].channel, tank
        ):
            found[name] = replace(each, values=each.values | _coefficients(signal, moving[0], own, period.value, tank))
    return found, period
