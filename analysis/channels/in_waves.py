"""A channel's response to the waves of any kind of run, and all that follows from it."""

from collections.abc import Sequence
from dataclasses import replace
from math import pi

from ...tank import Tank
from ...tank.setup.responses import motion_of
from ..methods.both_sides import Wave
from ..methods.uncertainty import Measured, Outcome, Unmeasured
from ..probes.still_water import calm_samples
from ..results.draft import Draft
from ..results.incident import Incident, Random, Steady, Transient
from ..results.result import DOES_NOT_APPLY
from .bursts import burst_response
from .carrying import NO_PLACE, place_of, wave_at, wavenumber_at
from .found import Found
from .means import drift_by_momentum, mean_of
from .phasors import Phasor
from .seas import sea_response
from .signals import Signal
from .steady import steady_response

_NOT_SEPARATED = Unmeasured(
    "no_incident_wave",
    "A response needs the incident wave without its reflection, of regular waves, a sea or a burst of several waves. "
    "Use two or more upstream probes whose spacing can separate the two.",
)


def incident_waves(draft: Draft) -> Sequence[Incident] | Unmeasured:
    """Or why there are none."""
    for value in (draft.values["period"], draft.values["incident_height"]):
        if isinstance(value, Unmeasured):
            return Unmeasured("no_incident_wave", f"The incident wave was not measured. {value.reason}")
    return draft.incident() or _NOT_SEPARATED


def _of_the_ratio(ratio: Phasor, method: str, signal: Signal, tank: Tank, period: float) -> dict[str, Outcome]:
    """A rotation is also given for the wave's slope, and a velocity or an acceleration also as its motion."""
    x, unit = place_of(signal.channel, tank), signal.unit
    motion = ratio.times((2j * pi / period) ** -unit.order)

    def lead(own: Phasor) -> Outcome:
        return NO_PLACE if x is None else own.lead(method)

    values = {"rao": ratio.magnitude(f"{unit.symbol}/m", method), "phase": lead(ratio)}
    if unit.order:
        values |= {
            "motion_rao": motion.magnitude(f"{unit.base}/m", f"the integral of the {method}"),
            "motion_phase": lead(motion),
        }
    if unit.base == "rad":
        slope = motion.times(1 / wavenumber_at(tank, x or 0.0, period))
        values["rao_per_slope"] = slope.magnitude(
            "1", "the rotation over the incident wave's slope ka, with the linear k"
        )
    return values


def response_of(
    signal: Signal, waves: Sequence[Incident], draft: Draft, tank: Tank, *, given: bool
) -> Found | Unmeasured:
    """`given` says that the window is the user's."""
    first, period, place = waves[0], draft.values["period"], place_of(signal.channel, tank)
    assert isinstance(period, Measured)
    x = first.probes[0].x if place is None else place
    carried = [wave_at(each, tank, x) for each in waves]
    if isinstance(carried[0], Unmeasured):
        return carried[0]
    if isinstance(first, Steady):
        own = draft.probes[first.probes[0].name].window or first.window_at(x)
        found = steady_response(signal, carried[0], first, tank, x, period, own, given=given)
    elif isinstance(first, Random):
        found = sea_response(signal, carried[0], first, tank, x, period.value)
    else:
        bursts = [each for each in waves if isinstance(each, Transient)]
        found = burst_response(
            signal, [each for each in carried if isinstance(each, Wave)], bursts, tank, x, period.value
        )
    if isinstance(found, Unmeasured) or not found.window:
        return found
    values = found.values | (
        _of_the_ratio(found.ratio, found.method, signal, tank, period.value) if found.ratio else {}
    )
    probe = first.probes[0]
    calm = probe.start, probe.start + calm_samples(probe, period.value) / probe.rate
    passing = Unmeasured("", DOES_NOT_APPLY)
    values["mean"] = passing if isinstance(first, Transient) else mean_of(signal, found.window, calm, period.value)
    if signal.channel.kind == "force" and motion_of(signal.channel, tank) == 0:
        values |= drift_by_momentum(draft, tank)
    return replace(found, values=values)
