"""Heights, Kr, Kt and the energy loss, from the wave fields on the two sides of a structure.

Kr = rms(B) / rms(A) and Kt = rms(C) / rms(A). A comes from the wavemaker and B returns to it. C runs on to the beach,
and D returns from it. The loss is 1 - Kr² - Kt² cg2/cg1.

Once D has come back through the structure, these plain ratios are no longer the structure's own. If it is the same
from both sides, then B = R A + T D and C = T A + R D give R and T. Otherwise, the most that D can have changed is part
of the uncertainty.
"""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Flags, Floats
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, ends_at_a_wall, is_symmetric, obstacle_centre, obstacle_span
from ..probes.arrays import flux_ratios, wavenumbers
from ..probes.groups import count_positions
from ..probes.traces import Trace, probe_names
from ..signal.uncertainty import TINY, Z95, Measured, Outcome, Uncertain, Unmeasured, complex_error_term, error_term
from .field import BACKWARD, FORWARD, WaveField
from .observation import BeachEcho

# R and T are taken to be constant over this share of the frequency, so that a weak component borrows from the others.
SMOOTH_OVER = 0.02
NO_BEACH_ARRAY = Unmeasured("too_few_probes", "Two calibrated probes with a clear path to the beach are needed.")


def no_probe(group: str, tank: Tank) -> Unmeasured:
    """Return why there is no value that needs a probe of this group."""
    if group == DOWNSTREAM and ends_at_a_wall(tank):
        return Unmeasured("wall", "No wave passes a wall.")
    reason = f"There is no working, calibrated {group} probe. Add one, or name one with --{group}."
    return Unmeasured("too_few_probes", reason)


def cannot_separate(sensors: Sequence[Trace], tank: Tank, period: float) -> Unmeasured:
    """Return why these sensors give no reflection."""
    if any(sensor.senses == "velocity" for sensor in sensors):
        cause = "the current blocks a reflected wave, or too little of it reaches the velocimeter"
        return Unmeasured("sensor_too_deep", f"There is no Kr at this point: {cause}.")
    if count_positions(sensors) < 2:
        reason = "Separating a reflection needs probes at two different x positions"
        return Unmeasured("too_few_probes", f"{reason}, but there is only one, at {probe_names(sensors)}.")
    k, k_back = wavenumbers(tank, 2 * np.pi / period, sensors[0].depth)
    if np.isnan(k + k_back):
        wave = "a reflected" if np.isnan(k_back) else "an incident"
        return Unmeasured("blocked", f"The current blocks {wave} wave of this period.")
    spacings = ", ".join(f"{dx * k / (2 * np.pi):.2f}" for dx in np.diff([sensor.x for sensor in sensors]))
    return Unmeasured(
        "spacing",
        f"The spacing of {probe_names(sensors)} is {spacings} wavelengths. "
        "That is too close to zero or to a multiple of half a wavelength to separate the incident and reflected waves. "
        f"Place two of the probes about {np.pi / (2 * k):.2f} m apart.",
    )


def _same_components(front: WaveField, behind: WaveField) -> bool:
    ours, theirs = front.amplitudes.frequency, behind.amplitudes.frequency
    return ours.shape == theirs.shape and bool(np.allclose(ours, theirs, rtol=0.01))


def echo_is_removed(front: WaveField | None, behind: WaveField | None, beach: BeachEcho) -> bool:
    """Return whether the four waves at the structure give its own R and T."""
    if not (front and behind and front.separated and behind.separated):
        return False
    return beach.steady and is_symmetric(front.tank) and _same_components(front, behind)


def _nearby_sums(values: np.ndarray, frequency: Floats) -> np.ndarray:
    total = np.cumsum(np.insert(values, 0, 0, axis=0), axis=0)
    first, last = np.searchsorted(frequency, [frequency * (1 - SMOOTH_OVER / 2), frequency * (1 + SMOOTH_OVER / 2)])
    return total[last] - total[first]


def without_the_echo(front: WaveField, behind: WaveField) -> tuple[Uncertain, Uncertain]:
    """Return B - T D and C - R D, each at its own sensors.

    Sums and differences uncouple the equations: B ± C = (R ± T)(A ± D).
    """
    centre, known = obstacle_centre(front.tank), front.resolved & behind.resolved
    to_front, to_behind = front.propagator(BACKWARD, centre), behind.propagator(FORWARD, centre)
    a = front.wave_at(FORWARD, centre) * known
    b = front.waves[BACKWARD] * to_front
    c = behind.waves[FORWARD] * to_behind
    d = behind.wave_at(BACKWARD, centre) * known
    least = 1e-9 * np.max(np.abs(a.value) ** 2) + TINY

    def ratio(leaving: Uncertain, arriving: Uncertain) -> Uncertain:
        cross = (arriving.conj() * leaving).linear(lambda values: _nearby_sums(values, front.amplitudes.frequency))
        power = (arriving.conj() * arriving).real.linear(
            lambda values: _nearby_sums(values, front.amplitudes.frequency)
        )
        return cross / (power + least)

    both, apart = ratio(b + c, a + d), ratio(b - c, a - d)
    reflection, transmission = (both + apart) / 2, (both - apart) / 2
    return front.waves[BACKWARD] - transmission * d / to_front, behind.waves[FORWARD] - reflection * d / to_behind


def _with_the_echo_in_doubt(
    front: WaveField, behind: WaveField, beach: BeachEcho, kt: float
) -> tuple[Uncertain, Uncertain]:
    """Return B and C, with an error for what the beach's echo may have added to each.

    From behind, a structure passes what it does from the front, and reflects no more than the rest.
    """
    tank, centre = front.tank, obstacle_centre(front.tank)
    k = behind.k.value.sum(axis=0)
    if behind.separated:
        returning = behind.waves.value[BACKWARD] * np.exp(-1j * k * (behind.sensors[0].x - centre))
    else:
        beach_at = tank.length or behind.sensors[-1].x
        returning = tank.uncertainty.beach * behind.waves.value[FORWARD] * np.exp(-1j * k * (beach_at - centre))
    on = np.nan_to_num(flux_ratios(tank, 1 / front.prior.peak, front.design.depth, behind.design.depth)[1], nan=1.0)
    passes, reflects = min(on * kt, on**0.5), np.sqrt(max(1 - on * kt**2, 0))
    transmitted = behind.waves[FORWARD] + complex_error_term("echo", beach.behind * reflects * returning / Z95)
    if _same_components(front, behind):
        way = behind.sensors[0].x - front.sensors[0].x
        arriving = returning * np.exp(1j * (behind.k.value[FORWARD] * way - k * (centre - front.sensors[0].x)))
        return front.waves[BACKWARD] + complex_error_term("echo", beach.front * passes * arriving / Z95), transmitted
    reflected = front.waves[BACKWARD]
    share = np.linalg.norm(returning) / (np.linalg.norm(reflected.value) + TINY)
    return reflected * (1 + error_term("echo", beach.front * passes * share / Z95)), transmitted


def energy_loss(kr: Uncertain, kt: Uncertain, tank: Tank, period: float, before: float, behind: float) -> Measured:
    """Return the share of the incident energy flux that is lost, between the depths `before` and `behind`."""
    reflected, transmitted = flux_ratios(tank, period, before, behind)
    return (1 - reflected * kr**2 - transmitted * kt**2).measured("1", "1 - Kr² - Kt² cg2/cg1")


def with_an_unseen_echo(kr: Measured, beach: float) -> Measured:
    """Return a plain Kr with the error of what a `beach` that reflects this much may return through the structure."""
    return (kr + error_term("echo", beach * max(1 - kr.value**2, 0) / Z95)).measured("1", kr.method)


def _kt_method(front: WaveField, behind: WaveField) -> str:
    if not (front.separated or front.prior.paths):
        passed = f"{behind.prior.description} at {probe_names(behind.sensors)}"
        return f"plain ratio of the {passed} to that at {probe_names(front.sensors)}"
    separated = "separated " if behind.separated else ""
    return (
        f"{separated}{behind.prior.description} at {probe_names(behind.sensors)} divided by the separated incident one"
    )


def _ratios(front: WaveField, behind: WaveField, beach: BeachEcho, among: Flags | None) -> dict[str, Outcome]:
    """Return Kr, Kt and the loss, where there are waves on both sides."""
    tank = front.tank
    among_behind = among if _same_components(front, behind) else None
    plain = behind.total_rms(among_behind) / front.total_rms(among)
    kr, kt, correction = front.reflection(among), plain, ""
    if obstacle_span(tank) and (beach.front or beach.behind):
        if echo_is_removed(front, behind, beach):
            reflected, transmitted = without_the_echo(front, behind)
            sensors = probe_names(front.sensors + behind.sensors)
            correction = f"; corrected for the beach's echo, using the four waves at {sensors}"
        else:
            reflected, transmitted = _with_the_echo_in_doubt(front, behind, beach, plain.value)
        kr = front.rms(BACKWARD, among, reflected) / front.rms(FORWARD, among)
        kt = plain * behind.rms(FORWARD, among_behind, transmitted) / behind.rms(FORWARD, among_behind)
    method = _kt_method(front, behind)
    found: dict[str, Outcome] = {"kt_plain": plain.measured("1", method), "kt": kt.measured("1", method + correction)}
    if front.separated:
        found["kr"] = kr.measured("1", front.method + correction)
        found["loss"] = energy_loss(kr, kt, tank, 1 / front.prior.peak, front.design.depth, behind.design.depth)
    return found


def coefficients(
    front: WaveField | None,
    behind: WaveField | None,
    tank: Tank,
    beach: BeachEcho,
    height_per_rms: float,
    among: Flags | None = None,
) -> dict[str, Outcome]:
    """Return the heights, Kr, Kt and the loss, over the band or `among` some of its components."""
    found: dict[str, Outcome] = dict.fromkeys(("transmitted_height", "kt", "loss"), no_probe(DOWNSTREAM, tank))
    if behind:
        found["transmitted_height"] = (height_per_rms * behind.total_rms(among)).measured("m", behind.method)
    if not front:
        need_the_front = "incident_height", "reflected_height", "kr", "kt", "loss"
        return found | dict.fromkeys(need_the_front, no_probe(UPSTREAM, tank))
    incident = height_per_rms * front.total_rms(among)
    found["incident_height"] = incident.measured("m", front.method)
    if front.separated:
        kr = front.reflection(among)
        found["kr"] = found["kr_plain"] = kr.measured("1", front.method)
        found["reflected_height"] = (kr * incident).measured("m", front.method)
    else:
        why = cannot_separate(front.sensors, tank, 1 / front.prior.peak)
        found |= dict.fromkeys(("reflected_height", "kr", "loss"), why)
    if behind:
        found |= _ratios(front, behind, beach, among)
    return found
