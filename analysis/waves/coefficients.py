"""Heights, Kr, Kt and the energy loss, from the wave fields on the two sides of a structure.

Four waves meet at the structure. Upstream, A comes from the wavemaker and B returns to it. Downstream, C runs on to the
beach and D returns from it:

    wavemaker    A -->   | structure |   C -->    beach
                 <-- B   |           |   <-- D

Each probe's signal is first turned into a complex amplitude Z at each frequency (`fourier.py`). On each side, two waves
are fitted to those by least squares: Z = A exp(-ikx) + B exp(+ikx) upstream, and likewise C and D downstream
(`fitting.py`). The root mean square of a wave is √Σ|A|² over the frequencies (`field.py`). Then

Kr = rms(B) / rms(A) and Kt = rms(C) / rms(A) (Goda and Suzuki, 1976). The loss is 1 - Kr² - Kt² cg2/cg1.

Once D has come back to the structure, these plain ratios are no longer the structure's own. If the structure is the
same from both sides, then B = R A + T D and C = T A + R D give its own R and T. Otherwise, the most that D can have
changed is part of the uncertainty.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...plumbing import Flags, Floats
from ...plumbing.arrays import sums_between
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, ends_at_a_wall, is_symmetric, obstacle_centre, obstacle_span
from ..probes.arrays import flux_ratios, wavenumbers
from ..probes.groups import count_positions
from ..probes.traces import Trace, probe_names
from ..signal.uncertainty import (
    TINY,
    Z95,
    Measured,
    Outcome,
    Uncertain,
    Unmeasured,
    complex_error_term,
    error_term,
    in_batches,
)
from .design_matrix import BACKWARD, FORWARD
from .field import WaveField
from .observation import BeachEcho

# R and T are taken to be constant over this share of the frequency, so that a weak component borrows from the others.
SMOOTHING_BANDWIDTH = 0.02
NO_BEACH_ARRAY = Unmeasured("too_few_probes", "Two calibrated probes with a clear path to the beach are needed.")


def coefficients(
    upstream: WaveField | None,
    downstream: WaveField | None,
    tank: Tank,
    beach: BeachEcho,
    height_per_rms: float,
    among: Flags | None = None,
) -> dict[str, Outcome]:
    """Return the heights, Kr, Kt and the loss, over the band or `among` some of its components."""
    values: dict[str, Outcome] = dict.fromkeys(("transmitted_height", "kt", "loss"), no_probe(DOWNSTREAM, tank))
    if downstream:
        values["transmitted_height"] = (height_per_rms * downstream.total_rms(among)).measured("m", downstream.method)
    if not upstream:
        missing = "incident_height", "reflected_height", "kr", "kt", "loss"
        return values | dict.fromkeys(missing, no_probe(UPSTREAM, tank))

    incident_height = height_per_rms * upstream.total_rms(among)
    values["incident_height"] = incident_height.measured("m", upstream.method)
    if upstream.separated:
        kr = upstream.reflection(among)
        values["kr"] = values["kr_plain"] = kr.measured("1", upstream.method)
        values["reflected_height"] = (kr * incident_height).measured("m", upstream.method)
    else:
        why = cannot_separate(upstream.sensors, tank, 1 / upstream.prior.peak)
        values |= dict.fromkeys(("reflected_height", "kr", "loss"), why)
    if downstream:
        values |= _from_both_sides(upstream, downstream, beach, among)
    return values


def _from_both_sides(
    upstream: WaveField, downstream: WaveField, beach: BeachEcho, among: Flags | None
) -> dict[str, Outcome]:
    """Return Kt, and with it Kr and the loss, where there are waves on both sides."""
    tank = upstream.tank
    among_downstream = among if _have_same_components(upstream, downstream) else None
    kt = kt_plain = downstream.total_rms(among_downstream) / upstream.total_rms(among)
    kr = upstream.reflection(among)

    correction = ""
    if obstacle_span(tank) and (beach.upstream_share or beach.downstream_share):
        if can_remove_beach_echo(upstream, downstream, beach):
            reflected, transmitted = without_beach_echo(upstream, downstream)
            sensors = probe_names(upstream.sensors + downstream.sensors)
            correction = f"; corrected for the beach's echo, using the four waves at {sensors}"
        else:
            reflected, transmitted = _with_beach_echo_as_error(upstream, downstream, beach, kt_plain.value)
        kr = upstream.rms(BACKWARD, among, reflected) / upstream.rms(FORWARD, among)
        # The plain ratio also has the bound waves and the unresolved components. They change as the free waves do.
        change = downstream.rms(FORWARD, among_downstream, transmitted) / downstream.rms(FORWARD, among_downstream)
        kt = kt_plain * change

    method = _kt_method(upstream, downstream)
    values: dict[str, Outcome] = {
        "kt_plain": kt_plain.measured("1", method),
        "kt": kt.measured("1", method + correction),
    }
    if upstream.separated:
        values["kr"] = kr.measured("1", upstream.method + correction)
        period = 1 / upstream.prior.peak
        values["loss"] = energy_loss(kr, kt, tank, period, upstream.design.depth, downstream.design.depth)
    return values


def energy_loss(
    kr: Uncertain, kt: Uncertain, tank: Tank, period: float, upstream_depth: float, downstream_depth: float
) -> Measured:
    """Return the share of the incident energy flux that is lost. The period is in seconds, and the depths in metres."""
    reflected_speed, transmitted_speed = flux_ratios(tank, period, upstream_depth, downstream_depth)
    return (1 - reflected_speed * kr**2 - transmitted_speed * kt**2).measured("1", "1 - Kr² - Kt² cg2/cg1")


def _have_same_components(upstream: WaveField, downstream: WaveField) -> bool:
    ours = upstream.amplitudes.frequency
    theirs = downstream.amplitudes.frequency
    return ours.shape == theirs.shape and bool(np.all(np.abs(ours - theirs) <= 0.01 * theirs))


def can_remove_beach_echo(upstream: WaveField | None, downstream: WaveField | None, beach: BeachEcho) -> bool:
    """Return whether the four waves at the structure give its own R and T."""
    if not (upstream and downstream and upstream.separated and downstream.separated):
        return False
    return beach.steady and is_symmetric(upstream.tank) and _have_same_components(upstream, downstream)


def _transfer_function(leaving: Uncertain, arriving: Uncertain, frequency: Floats, floor: float) -> Uncertain:
    """Return `leaving` over `arriving` at each frequency, by least squares over its near neighbours."""
    first = np.searchsorted(frequency, frequency * (1 - SMOOTHING_BANDWIDTH / 2))
    last = np.searchsorted(frequency, frequency * (1 + SMOOTHING_BANDWIDTH / 2))
    sum_over_neighbours = partial(sums_between, starts=first, ends=last)
    conjugate = arriving.conj()
    cross_power = (conjugate * leaving).linear(sum_over_neighbours)
    power = (conjugate * arriving).real.linear(sum_over_neighbours)
    return cross_power / (power + floor)


def without_beach_echo(upstream: WaveField, downstream: WaveField) -> Sequence[Uncertain]:
    """Return B - T D and C - R D, each at its own sensors."""

    def solve(waves_up: Uncertain, k_up: Uncertain, waves_down: Uncertain, k_down: Uncertain) -> Sequence[Uncertain]:
        return _solve_four_waves(
            replace(upstream, waves=waves_up, k=k_up), replace(downstream, waves=waves_down, k=k_down)
        )

    return in_batches(solve, upstream.waves, upstream.k, downstream.waves, downstream.k)


def _solve_four_waves(upstream: WaveField, downstream: WaveField) -> tuple[Uncertain, Uncertain]:
    """Return B - T D and C - R D, with the R and the T that B = R A + T D and C = T A + R D give.

    Sums and differences uncouple the two equations: B ± C = (R ± T)(A ± D).
    """
    centre = obstacle_centre(upstream.tank)
    resolved = upstream.resolved & downstream.resolved
    b_to_centre = upstream.propagator(BACKWARD, centre)
    c_to_centre = downstream.propagator(FORWARD, centre)
    a = upstream.wave_at(FORWARD, centre) * resolved
    b = upstream.waves[BACKWARD] * b_to_centre
    c = downstream.waves[FORWARD] * c_to_centre
    d = downstream.wave_at(BACKWARD, centre) * resolved

    frequency = upstream.amplitudes.frequency
    floor = 1e-9 * np.max(np.abs(a.value) ** 2) + TINY
    r_plus_t = _transfer_function(b + c, a + d, frequency, floor)
    r_minus_t = _transfer_function(b - c, a - d, frequency, floor)
    r = (r_plus_t + r_minus_t) / 2
    t = (r_plus_t - r_minus_t) / 2
    return upstream.waves[BACKWARD] - t * d / b_to_centre, downstream.waves[FORWARD] - r * d / c_to_centre


def _with_beach_echo_as_error(
    upstream: WaveField, downstream: WaveField, beach: BeachEcho, kt: float
) -> tuple[Uncertain, Uncertain]:
    """Return B and C, each with an error for what the beach's echo D may have added to it.

    From behind, a structure transmits what it does from the front, and reflects no more than the rest.
    """
    tank = upstream.tank
    centre = obstacle_centre(tank)
    upstream_x = upstream.sensors[0].x
    downstream_x = downstream.sensors[0].x
    k_there_and_back = downstream.k.value.sum(axis=0)
    if downstream.separated:
        d = downstream.waves.value[BACKWARD] * np.exp(-1j * k_there_and_back * (downstream_x - centre))
    else:
        beach_x = tank.length or downstream.sensors[-1].x
        d = (
            tank.uncertainty.beach
            * downstream.waves.value[FORWARD]
            * np.exp(-1j * k_there_and_back * (beach_x - centre))
        )

    _, speed_ratio = flux_ratios(tank, 1 / upstream.prior.peak, upstream.design.depth, downstream.design.depth)
    speed_ratio = np.nan_to_num(speed_ratio, nan=1.0)
    t_from_behind = min(speed_ratio * kt, speed_ratio**0.5)
    r_from_behind = np.sqrt(max(1 - speed_ratio * kt**2, 0))
    c = downstream.waves[FORWARD] + complex_error_term("echo", beach.downstream_share * r_from_behind * d / Z95)

    b = upstream.waves[BACKWARD]
    transmitted_share = beach.upstream_share * t_from_behind / Z95
    if not _have_same_components(upstream, downstream):
        d_over_b = np.linalg.norm(d) / (np.linalg.norm(b.value) + TINY)
        return b * (1 + error_term("echo", transmitted_share * d_over_b)), c
    phase = downstream.k.value[FORWARD] * (downstream_x - upstream_x) - k_there_and_back * (centre - upstream_x)
    return b + complex_error_term("echo", transmitted_share * d * np.exp(1j * phase)), c


def with_unseen_beach_echo(kr: Measured, beach_reflection: float) -> Measured:
    """Return a plain Kr with the error of what the beach may have returned through the structure."""
    most_transmitted_energy = max(1 - kr.value**2, 0)
    return (kr + error_term("echo", beach_reflection * most_transmitted_energy / Z95)).measured("1", kr.method)


def _kt_method(upstream: WaveField, downstream: WaveField) -> str:
    transmitted = f"{downstream.prior.description} at {probe_names(downstream.sensors)}"
    if not (upstream.separated or upstream.prior.paths):
        return f"plain ratio of the {transmitted} to that at {probe_names(upstream.sensors)}"
    separated = "separated " if downstream.separated else ""
    return f"{separated}{transmitted} divided by the separated incident one"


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
    length = 2 * np.pi / k
    spacings = ", ".join(f"{dx / length:.2f}" for dx in np.diff([sensor.x for sensor in sensors]))
    return Unmeasured(
        "spacing",
        f"The spacing of {probe_names(sensors)} is {spacings} wavelengths. "
        "That is too close to zero or to a multiple of half a wavelength to separate the incident and reflected waves. "
        f"Place two of the probes about {length / 4:.2f} m apart.",
    )
