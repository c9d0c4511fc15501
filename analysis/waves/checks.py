"""Checks of what was measured against physics, and against the stated set-up.

These run last, on the values of every kind of run and from every kind of sensor. A value that cannot be true is
withheld. A warning is given only where the user can do something.
"""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Notice, join_names
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..probes.arrays import flux_ratios
from ..probes.cross_waves import describe_cross_waves
from ..probes.groups import count_positions
from ..probes.traces import probe_names
from ..probes.wave_run import WaveRun
from ..quality.cleaning import CleanedProbes
from ..quality.filtering import sampling_notices
from ..results.findings import Findings, withhold, withhold_from_details
from ..signal.spectra import MAX_WAVE_FREQUENCY
from ..signal.uncertainty import Uncertain, Unmeasured
from .celerity import CELERITY_NAMES
from .coefficients import can_remove_beach_echo, with_unseen_beach_echo
from .design_matrix import BACKWARD, FORWARD
from .field import WaveField
from .observation import FittedFlume
from .priors import NOTABLE_REFLECTION

# No structure, beach or wall reflects or transmits this many times what reaches it.
MAX_COEFFICIENT = 1.2
# If the height behind a structure is this many times that at the one probe in front, that probe is near a node.
MAX_PLAIN_RATIO = 1.05
# A wave towards the paddle that is this many times the one from the paddle is no reflection of it.
MAX_BACKWARD_RATIO = 2.0
# Two probes that show this much reflection from the beach may be wired wrongly.
SUSPECT_BEACH_REFLECTION = 0.4
# Behind a structure that lets little through, this share of the incident wave may be left over from the train's front.
MAX_LEFT_OVER_SHARE = 0.1
# A sound run leaves less than this share of the amplitude unexplained.
POOR_MISFIT = 0.05
# Beyond this share, a probe is wrong.
MAX_MISFIT = 0.15
# Even a standing wave at breaking is less than this many depths high.
MAX_HEIGHT_TO_DEPTH = 1.6
# Water that is deeper than this, under waves that are lower than that, is more likely a depth in cm or mm.
MAX_MODEL_DEPTH_M = 12.0
MAX_MODEL_HEIGHT_M = 1.0
# A flume's own damping moves Kt less than this from one.
MAX_EMPTY_FLUME_KT_CHANGE = 0.15
# A band with less than this share of the variance is not that of the waves.
MIN_SHARE_IN_BAND = 0.2

_TRANSMISSION = ("kt", "kt_plain", "loss")


def _surely_above(value: Uncertain | None, limit: float) -> bool:
    return value is not None and value.value > limit and value.value - value.half_width > limit


def _values_from_separation(findings: Findings) -> list[str]:
    """Return the paths of the measured values that depend on the upstream separation."""
    paths = ["incident_height", "reflected_height", "kr", "kr_plain", *_TRANSMISSION]
    paths += [f"probes.{name}.kd" for name in findings.kd]
    return [path for path in paths if findings.measured(path)]


def _values_from_phases(findings: Findings) -> list[str]:
    """Return the paths of the measured values that depend on the phases between probes."""
    speeds = [path for path in findings.values if path.startswith(CELERITY_NAMES) and findings.measured(path)]
    return [*_values_from_separation(findings), *speeds]


def _without_downstream_probes(findings: Findings, why: Unmeasured, beach_reflection: float) -> Findings:
    """Withhold what the downstream probes gave. Kr is then the plain ratio, which may hold the beach's echo."""
    changes = withhold(("transmitted_height", "beach_reflection", *_TRANSMISSION), why)
    kr_plain = findings.measured("kr_plain")
    if kr_plain:
        changes |= Findings({"kr": with_unseen_beach_echo(kr_plain, beach_reflection)})
    return changes


def _beach_returns_too_much(upstream: WaveField | None, downstream: WaveField | None) -> bool:
    if not (downstream and downstream.separated) or downstream.prior.paths:
        return False
    from_beach = downstream.rms(BACKWARD)
    if upstream and from_beach.value < MAX_LEFT_OVER_SHARE * upstream.rms(FORWARD).value:
        return False
    return _surely_above(from_beach - MAX_COEFFICIENT * downstream.rms(FORWARD), 0)


def check_directions(
    upstream: WaveField | None, downstream: WaveField | None, findings: Findings, *, beach: float = 0.0
) -> Findings:
    """Withhold what rests on waves that run the wrong way. Two sensors fit any two waves, so only this shows it.

    `beach` is the most that the beach may reflect into the upstream window.
    """
    changes = Findings()
    if downstream and _beach_returns_too_much(upstream, downstream):
        reason = (
            f"At {probe_names(downstream.sensors)} the wave from the beach is higher than the wave towards it, "
            "which is impossible. Check each probe's x, column, sign and gain, and that the window is not after the "
            "paddle has stopped."
        )
        changes = _without_downstream_probes(findings, Unmeasured("waves_run_backwards", reason), beach)
    if upstream and upstream.separated and upstream.reflection().value > MAX_BACKWARD_RATIO:
        reason = (
            f"At {probe_names(upstream.sensors)} the waves travel towards decreasing x. Check that x increases away "
            "from the wavemaker, the sensors' signs, and that the window is not after the paddle has stopped."
        )
        changes |= withhold(_values_from_separation(findings), Unmeasured("waves_run_backwards", reason))
    return changes


def _check_agreement(flume: FittedFlume, findings: Findings, *, beach: float) -> Findings:
    """Withhold what rests on probes that two waves do not explain, when it cannot be told which of them is wrong."""
    changes = Findings()
    for field in flume.fields:
        if field.misfit <= MAX_MISFIT or count_positions(field.sensors) <= 2:
            continue
        why = Unmeasured(
            "array_disagrees",
            f"Probes {probe_names(field.sensors)} do not see the same waves: {field.misfit:.0%} of the amplitude is "
            "left unexplained. Check each one's wires, gain and x. If you know the faulty one, leave it out of its "
            "group.",
        )
        if field is flume.upstream:
            changes |= withhold(_values_from_phases(findings), why)
        else:
            changes = _without_downstream_probes(findings, why, beach) | changes
    return changes


def first_harmonic_share(findings: Findings, group: str) -> float:
    """Return the share of a regular wave's variance that is in its first harmonic, at the probes of a group."""
    in_first = in_all = 0.0
    for probe in findings.probes.values():
        if probe.group == group and probe.harmonics:
            variances = [(amplitude or 0.0) ** 2 for amplitude in probe.harmonics]
            in_first += variances[0]
            in_all += sum(variances)
    return in_first / in_all if in_all else 1.0


def _group_velocity_ratio(findings: Findings, tank: Tank) -> float:
    """Return the group velocity downstream over that upstream, or one where it is not known."""
    period = findings.measured("period")
    first_x = {probe.group: probe.x for probe in reversed(list(findings.probes.values()))}
    if not (period and UPSTREAM in first_x and DOWNSTREAM in first_x):
        return 1.0
    depths = float(tank.depth_at(first_x[UPSTREAM])), float(tank.depth_at(first_x[DOWNSTREAM]))
    _, ratio = flux_ratios(tank, period.value, *depths)
    return 1.0 if np.isnan(ratio) else float(ratio)


def _impossible_gain(quantity: str, value: object) -> Unmeasured:
    cause = f"The heights give a {quantity} of {value}: far more energy leaves than arrives."
    return Unmeasured("energy_gain", f"{cause} Check each sensor's gain, unit, sign and x, and the window.")


def _energy_notices(findings: Findings, tank: Tank, allowed_gain: float) -> list[Notice]:
    """Return warnings if a little more energy leaves than arrives, or if an empty flume does not act like one."""
    notices = []
    loss = findings.measured("loss")
    kr = findings.measured("kr")
    kt = findings.measured("kt")
    if loss and loss.value < -1.5 * loss.u95 - 0.01 - (allowed_gain - 1):
        message = f"More energy leaves than arrives: the loss is {loss}. Check the window and the probes' gains."
        notices.append(Notice("energy_gain", message))
    elif _surely_above(kr, 1.01):
        message = f"Kr is {kr}, which is above 1. Check the window, and that x increases away from the wavemaker."
        notices.append(Notice("energy_gain", message))
    if kt and obstacle_span(tank) is None:
        kt_of_all_harmonics = kt.value / np.sqrt(allowed_gain * first_harmonic_share(findings, DOWNSTREAM))
        change = min(abs(kt.value - 1), abs(kt_of_all_harmonics - 1))
        if change > max(MAX_EMPTY_FLUME_KT_CHANGE, kt.u95):
            message = (
                f"Kt is {kt}, but {tank.source} describes an empty flume. If there is a structure, add it as "
                "[structure], because the windows and the wavelength depend on it. If not, check the probes' gains."
            )
            notices.append(Notice("not_empty", message))
    return notices


def _largest_kt(findings: Findings, tank: Tank) -> float:
    """Return the Kt at which all the energy passes. The first harmonic may gain all that the others brought."""
    return float(1 / np.sqrt(first_harmonic_share(findings, UPSTREAM) * _group_velocity_ratio(findings, tank)))


def _check_single_probe(flume: FittedFlume, findings: Findings, tank: Tank) -> Findings:
    """Withhold what rests on one probe in front of a structure, if the reflection cancels the waves there."""
    upstream = flume.upstream
    kt = findings.measured("kt")
    if not (upstream and kt and tank.structure) or flume.has_incident_wave or upstream.design.submerged:
        return Findings()
    if kt.value <= MAX_PLAIN_RATIO * _largest_kt(findings, tank):
        return Findings()
    reason = (
        f"The waves behind the structure are {kt.value:.2f} times as high as at {probe_names(upstream.sensors)}. So "
        "the reflection cancels part of the waves there, or a gain is wrong. Add an upstream probe."
    )
    return withhold(_values_from_separation(findings), Unmeasured("not_separated", reason))


def check_energy_balance(findings: Findings, tank: Tank) -> Findings:
    """Return the findings without a Kr or Kt that no structure can have, and with warnings on the energy balance.

    The harmonics of a long wave trade energy along the flume, so the first may gain all that the others brought. An
    echo that only may be there is no excuse, because the energy that it would bring has to have passed first.
    """
    allowed_gain = 1 / first_harmonic_share(findings, UPSTREAM)
    kr = findings.measured("kr")
    if kr and _surely_above(kr.without("echo"), MAX_COEFFICIENT):
        findings |= withhold(_values_from_separation(findings), _impossible_gain("Kr", kr))
    kt = findings.measured("kt")
    max_kt = MAX_COEFFICIENT * _largest_kt(findings, tank)
    if kt and _surely_above(kt.without("echo"), max_kt):
        findings |= withhold(_TRANSMISSION, _impossible_gain("Kt", kt))
    loss = findings.measured("loss")
    if loss and _surely_above(1 - loss, MAX_COEFFICIENT**2 * allowed_gain):
        findings |= withhold(_TRANSMISSION, _impossible_gain("loss", loss))
    return findings | Findings(warnings=_energy_notices(findings, tank, allowed_gain))


def _misfit_notices(field: WaveField) -> list[Notice]:
    """Return a warning if steady waves do not follow the model."""
    is_steady = field.amplitudes.frequency.size == 1
    if not (is_steady and field.separated and POOR_MISFIT < field.misfit <= MAX_MISFIT):
        return []
    cause = (
        f"An incident and a reflected wave leave {field.misfit:.0%} of the amplitude at "
        f"{probe_names(field.sensors)} unexplained. At most {POOR_MISFIT:.0%} is expected."
    )
    cross_waves = describe_cross_waves(1 / field.prior.peak, field.tank, field.design.depth)
    if cross_waves:
        return [Notice("cross_waves", f"{cause} {cross_waves}")]
    return [Notice("poor_fit", f"{cause} Check the probes' x and gains, and look for cross waves.")]


def _unseparated_notices(flume: FittedFlume, findings: Findings) -> list[Notice]:
    """Return a warning if the incident height includes a reflection that could not be separated."""
    upstream = flume.upstream
    run = flume.observation.run
    if not (upstream and findings.measured("incident_height")) or run.has_reference or run.undisturbed:
        return []
    if upstream.separated or upstream.prior.paths or not upstream.prior.max_reflection:
        return []
    message = (
        f"The incident height is the total height at {probe_names(upstream.sensors)}, and any Kt is a plain ratio of "
        "heights. Their uncertainty allows for the reflection. Add an upstream probe to separate it."
    )
    return [Notice("not_separated", message)]


def _beach_notices(flume: FittedFlume, findings: Findings) -> list[Notice]:
    """Return a warning on a beach's echo that could not be removed, or that may really be a fault of two probes."""
    downstream = flume.downstream
    if not (downstream and downstream.separated and findings.measured("transmitted_height")):
        return []
    reflection = downstream.reflection().value
    is_removed = can_remove_beach_echo(flume.upstream, downstream, flume.observation.beach)
    is_pair = count_positions(downstream.sensors) == 2
    is_suspect = is_pair and reflection > SUSPECT_BEACH_REFLECTION
    if not is_suspect and (is_removed or reflection <= NOTABLE_REFLECTION):
        return []

    message = f"The beach reflects {reflection:.0%} of the transmitted wave during the window."
    structure = downstream.tank.structure
    if not is_removed and obstacle_span(downstream.tank):
        message += " Kr and Kt include the effect of that echo, which increases their uncertainty."
        if structure and structure.kind == "other" and structure.symmetric is None:
            message += " If the structure is the same from both sides, add symmetric = true to [structure]."
    if is_pair:
        sensors = probe_names(downstream.sensors)
        message += f" A wrong gain, sign or x at {sensors} would look the same, and make Kt wrong."
    return [Notice("beach_echo", message)]


def _unit_notices(run: WaveRun, findings: Findings) -> list[Notice]:
    """Return warnings on sizes that point to a wrong unit."""
    notices = []
    tank = run.tank
    heights = {
        trace: findings.probes[trace.name].height_max or 0.0 for trace in run.traces if trace.name in findings.probes
    }
    highest = max(heights.values(), default=0)
    too_high = [
        trace for trace, height in heights.items() if height > MAX_HEIGHT_TO_DEPTH * max(trace.depth, tank.depth)
    ]
    if too_high:
        message = (
            f"Waves at {probe_names(too_high)} are up to {highest:.3g} m high, "
            f"which is impossible in {tank.depth:g} m of water. "
            f"In {tank.source}, check the unit and the depth, and that any gain is in metres per volt."
        )
        notices.append(Notice("too_high", message))
    deeper_than_long = tank.depth > (tank.length or np.inf)
    if deeper_than_long or (tank.depth > MAX_MODEL_DEPTH_M and highest < MAX_MODEL_HEIGHT_M):
        cause = f"{tank.source} gives a depth of {tank.depth:g} m, which is unusually deep."
        notices.append(Notice("too_deep", f"{cause} Check that the depth is in metres."))
    return notices


def _settings_notices(run: WaveRun, kind: str | None) -> list[Notice]:
    """Return warnings on settings that miss the waves, or that this kind of run has no use for."""
    notices = []
    settings = run.settings
    if settings.band:
        spectra = run.periodograms.values()
        whole = sum(spectrum.variance(2 * spectrum.step, MAX_WAVE_FREQUENCY) for spectrum in spectra)
        inside = sum(spectrum.variance(*settings.band) for spectrum in spectra)
        if inside < MIN_SHARE_IN_BAND * whole:
            message = (
                f"The band from {settings.band[0]:g} to {settings.band[1]:g} Hz contains only {inside / whole:.1%} of "
                "the variance, so the results may not describe the main waves. Give the band in Hz, not in seconds."
            )
            notices.append(Notice("band_misses_waves", message))
    for_a_sea = [key for key in ("repeat_period", "target") if getattr(settings, key)]
    if for_a_sea and kind != "irregular":
        message = f"Only an irregular run uses {join_names(for_a_sea)}, and this is a {kind} run."
        notices.append(Notice("setting_unused", f"{message} If the waves are irregular, add --kind irregular."))
    if settings.downstream_window and kind != "regular":
        message = f"downstream_window is ignored: only a regular run uses it, and this run's kind is {kind}."
        notices.append(Notice("setting_unused", message))
    return notices


def _check_flume(flume: FittedFlume, findings: Findings, tank: Tank) -> Findings:
    beach = flume.observation.beach.upstream_share * tank.uncertainty.beach if obstacle_span(tank) else 0.0
    findings |= check_directions(flume.upstream, flume.downstream, findings, beach=beach)
    findings |= _check_agreement(flume, findings, beach=beach)
    notices = [notice for field in flume.fields for notice in _misfit_notices(field)]
    notices += _unseparated_notices(flume, findings) + _beach_notices(flume, findings)
    return findings | Findings(warnings=notices)


def check_findings(findings: Findings, flumes: Sequence[FittedFlume], probes: CleanedProbes, tank: Tank) -> Findings:
    """Return the findings without the values that cannot be true, and with the warnings of the checks."""
    unchecked = findings
    if probes.unknown_timing:
        any_separated = any(field.separated for flume in flumes for field in flume.fields)
        findings |= withhold(_values_from_phases(findings) if any_separated else CELERITY_NAMES, probes.unknown_timing)
    is_basin = bool(tank.structure and tank.structure.y)
    for flume in flumes:
        if flume.along_x and not is_basin:
            findings |= _check_single_probe(flume, findings, tank)
            findings = _check_flume(flume, findings, tank)
    findings = check_energy_balance(findings, tank)
    findings |= withhold_from_details(unchecked, findings)

    run = probes.run
    if not run:
        return findings
    period = findings.measured("period")
    peak = 1 / period.value if period else run.peak
    notices = _unit_notices(run, findings) + _settings_notices(run, findings.kind)
    notices += sampling_notices(run.traces[0].rate, peak, run.settings)
    return findings | Findings(warnings=notices)
