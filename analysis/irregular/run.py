"""A run of irregular waves, from clean traces to its measured values."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...plumbing import Floats, Notice, Warned, counted, listed
from ...plumbing.system.long_work import for_each
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ...theory import wavelength
from ..methods.signals import running_mean
from ..methods.spectra import PEAK_POWER, Spectrum, described, peak_of, segment_length, welch
from ..methods.uncertainty import Measured, Outcome, Unmeasured, combined
from ..prepare.run import Run
from ..probes.basin_array import array_among, off_line, room_for_oblique_waves
from ..probes.following import first_measured, neither
from ..probes.groups import array_of, stretches
from ..probes.statistics import ProbeResult, measure_probe, with_exceedance
from ..probes.traces import Trace, Window, names
from ..reflection.beach_echo import beach_notices
from ..reflection.coefficients import NO_BEACH_ARRAY, cannot_separate, coefficients, unseparated
from ..reflection.two_ways import Echo
from ..results.draft import Draft, typical_periods
from ..results.incident import Random
from ..results.sea import Sea
from .celerity import at_the_peak, why_not
from .components import components
from .describe import Bands, describe_sea
from .lines import BAND_REACH, Lines, find_band, find_window, fourier_lines
from .long_waves import long_waves
from .separating.errors import Errors
from .separating.split import Split, split_lines

# A probe's own parameters are taken from this share of the peak frequency to this many times it.
OWN_BAND = (0.25, 6.0)
# Fewer waves than this give no steady statistics.
FEWEST_WAVES = 100
# More of the variance than this at frequencies that cannot be resolved is worth a warning.
UNRESOLVED_MATTERS = 0.02
# A sea further than this from its target's Hm0 or Tp has missed it.
ON_TARGET = 0.05


def _smooth_peak(run: Run) -> float:
    """The highest line of a random sea may lie anywhere near its peak."""
    spectra = run.spectra
    lines = spectra[0].lines(*(run.settings.band or (run.peak / 3, 2 * run.peak)))
    total = np.sum([s.density[lines] for s in spectra], axis=0, dtype=float)
    density = running_mean(total, round(0.15 * run.peak / spectra[0].step))
    return peak_of(np.arange(lines.start, lines.stop) * spectra[0].step, density) or run.peak


def _own_spectrum(run: Run, trace: Trace, window: Window, repeats: int | None) -> Spectrum | None:
    part = trace.part(window)
    y, lost = trace.level[part], trace.lost[part]
    if repeats:
        variance = 2 * np.abs(np.fft.rfft(y - y.mean()) / y.size) ** 2 / max(1 - lost.mean(), 1e-9)
        step = repeats * trace.rate / y.size
        density, freedom = np.bincount((np.arange(variance.size) + repeats // 2) // repeats, variance) / step, None
    else:
        size = segment_length(y.size, trace.rate / run.peak)
        (density, freedom), step = welch(y, trace.rate, size, lost), trace.rate / size
    band = run.settings.band or (OWN_BAND[0] * run.peak, min(OWN_BAND[1] * run.peak, trace.rate / 2))
    frequency = np.arange(density.size) * step
    return described(frequency, density, freedom, band, trace.depth, run.tank.gravity, run.tank.density)


def _probe(run: Run, trace: Trace, window: Window, method: str, repeats: int | None) -> ProbeResult:
    spectrum, crossing = run.periodograms[trace.name], run.settings.crossing
    probe = measure_probe(trace, spectrum, window, 1 / run.peak, crossing=crossing, regular=False, window_method=method)
    if not (probe.hm0 and probe.waves):
        return probe
    return replace(with_exceedance(probe), spectrum=_own_spectrum(run, trace, window, repeats))


def _peak_period(bands: Bands, variance: Floats, where: str) -> Outcome:
    density, frequency = bands.density(variance)[:-1], bands.frequency[:-1]
    if not density.any():
        return Unmeasured("flat_water", "The window contains no waves in the frequency band.")
    peak, weights = peak_of(frequency, density), (density / density.max()) ** PEAK_POWER
    sway = PEAK_POWER * np.linalg.norm(weights * (frequency - peak)) / weights.sum()
    errors = {
        "scatter": sway * np.sqrt(2 / bands.freedom) if bands.freedom else 0.0,
        "resolution": bands.step / np.sqrt(12),
        "shape": abs(peak_of(frequency, density, 3 * PEAK_POWER) - peak),  # a skewed peak pulls the mean aside
    }
    method = f"Tp of the {where}, from the mean frequency weighted by the density to the power {PEAK_POWER}"
    return combined(1 / peak, "s", method, {source: float(error) / peak**2 for source, error in errors.items()})


def _notices(sea: Sea, splits: Mapping[str, Split], probes: Mapping[str, ProbeResult]) -> list[Notice]:
    notices = []
    for group, ranges in sea.unresolved.items():
        if splits[group].unresolved_share > UNRESOLVED_MATTERS:
            effect = "Kr is for the other frequencies" if group == UPSTREAM else "There, Kt uses the beach's mean Kr"
            message = (
                f"The spacing of {names(splits[group].traces)} cannot resolve "
                f"{listed(f'{a:.2f} to {b:.2f} Hz' for a, b in ranges)}, where {splits[group].unresolved_share:.0%} of "
                f"the variance lies. {effect}. `wavetank plan` proposes a spacing."
            )
            notices.append(Notice("unresolved_band", message))
    waves = max(probe.waves for probe in probes.values())
    if not (sea.repeats or sea.components) and (waves < FEWEST_WAVES or not sea.running.settled):
        cause = f"The run has {counted(waves, 'wave')}, too few for reliable statistics."
        if waves >= FEWEST_WAVES:
            cause = f"Hm0, Kr or Kt is still changing in the last third of the run's {waves} waves."
        notices.append(Notice("short_run", f"{cause} Record for longer, or over whole repeats of the signal."))
    if sea.target and sea.incident:
        off = sea.incident.hm0 / sea.target.hm0 - 1, sea.incident.tp / sea.target.tp - 1
        if max(map(abs, off)) > ON_TARGET:
            message = f"The incident sea misses its target by {off[0]:+.0%} in Hm0 and {off[1]:+.0%} in Tp."
            notices.append(Notice("off_target", f"{message} Correct the wavemaker's signal."))
    return notices


def _beach_reflection(run: Run, splits: Mapping[str, Split], errors: Errors) -> Outcome:
    facing = [splits.get(DOWNSTREAM)] + ([splits.get(UPSTREAM)] if obstacle_span(run.tank) is None else [])
    for split in filter(None, facing):
        if split.backward is not None:
            return errors.trials.measured(split.backward / split.forward, "1", split.method, **split.doubts)
    if facing[0]:
        return cannot_separate(facing[0].traces, run.tank, 1 / run.peak)
    return NO_BEACH_ARRAY


def _arrays(run: Run) -> dict[str, list[Trace]]:
    """In an empty basin, the probe that gives the baseline Kt may be one of a cluster, which then needs it too."""
    arrays = {group: array_of(run.traces, group) for group in (UPSTREAM, DOWNSTREAM)}
    if obstacle_span(run.tank) is None and off_line(arrays[UPSTREAM]) and not run.settings.upstream:
        length = float(wavelength(1 / run.peak, run.tank.depth, gravity=run.tank.gravity))
        if room_for_oblique_waves(arrays[UPSTREAM], run.tank, length):
            cluster = array_among(arrays[UPSTREAM] + arrays[DOWNSTREAM], run.tank, length)
            arrays[UPSTREAM] += [trace for trace in arrays[DOWNSTREAM] if trace in cluster]
    return arrays


def _speeds(
    run: Run, lines: Lines, tp: Outcome, splits: Mapping[str, Split], errors: Errors
) -> tuple[list[Trace], dict[str, Outcome]]:
    """The probes that give celerity and wavelength, and those values."""

    def measure(stretch: list[Trace]) -> Warned[dict[str, Outcome]]:
        local = next((split for split in splits.values() if split.traces[0] in stretch), None)
        speeds = at_the_peak(lines, stretch, tp, local, errors, run.tank) if isinstance(tp, Measured) else neither(tp)
        keys = ("celerity", "wavelength", "celerity_by_phases", "wavelength_by_phases")
        return dict(zip(keys, 2 * speeds, strict=True)), []

    usable = [
        [trace for trace in stretch if trace.calibrated] or stretch[:: max(len(stretch) - 1, 1)]
        for stretch in (stretches(run.traces, run.tank) if run.along_x else [[]])
    ]
    stretch, values, _ = first_measured(usable, measure)
    why = Unmeasured("irregular", "The crests of an irregular sea change as they travel, so they are not tracked.")
    return stretch, values | dict.fromkeys(("celerity_by_crests", "wavelength_by_crests"), why)


def _kd(run: Run, lines: Lines, front: Split, errors: Errors) -> dict[str, Measured]:
    own = {t.name: 4 * np.sqrt(errors.own_variance(lines, [t])) for t in run.traces if t.calibrated}
    method = "Hm0 in the band divided by the incident Hm0"
    return {name: errors.trials.measured(hm0 / front.forward, "1", method) for name, hm0 in own.items()}


def _incident(lines: Lines, window: Window, repeats: int | None, front: Split | None, errors: Errors) -> list[Random]:
    if not (front and front.forward_at):
        return []
    first = front.traces[0]
    wave = Random(
        probes=front.traces,
        frequency=lines.frequency,
        at=front.forward_at,
        trials=errors.trials,
        start=first.start + first.part(window).start / first.rate,
        window_at=lambda _: window,
        size=lines.size,
        scale=lines.scale,
        taper=lines.taper,
        spacing=lines.step * (repeats or 1),
    )
    return [wave]


def irregular_run(run: Run) -> Draft:
    """Window the running sea, and measure it wave by wave and line by line."""
    run = replace(run, peak=_smooth_peak(run))
    tank, traces = run.tank, run.traces
    window, method, repeats, notices = find_window(run)
    each = for_each(
        "Measuring the waves", lambda t: _probe(run, t, window, method, repeats), traces, traces[0].level.size
    )
    probes = {trace.name: probe for trace, probe in zip(traces, each, strict=True)}
    band = find_band(run)
    wide = fourier_lines(traces, window, (0.0, max(band[1], BAND_REACH * run.peak)), 1 / run.peak, bool(repeats))
    lines = wide.between(*band)
    if lines.frequency.size < 3 or lines.taper.mean() < 0.05 or not all(z.any() for z in lines.z.values()):
        reason = "The window is too short, or has too many gaps, for a spectrum in this band. Use a longer window."
        return Draft.nothing(Unmeasured("too_short", reason), tank, "irregular", probes, notices)

    errors = Errors(lines, traces, tank, repeats, random=not run.components)
    bands = Bands(lines, traces[0].rate, 1 / run.peak, repeats)
    arrays = _arrays(run)
    splits = {group: split_lines(wide, lines, array, errors, run) for group, array in arrays.items() if array}
    front, behind = splits.get(UPSTREAM), splits.get(DOWNSTREAM)
    variance = front.variance if front else np.abs(lines.z[traces[0].name]) ** 2
    tp = _peak_period(bands, variance, "incident spectrum" if front else f"spectrum at {traces[0].name}")
    if parts := components(run.components, lines, front, behind, errors, tank):
        highest = min(parts, key=lambda part: abs(1 / part.period.value - lines.frequency[np.argmax(variance)]))
        tp = replace(highest.period, method="period of the highest of the regular waves that make up the groups")
    values = {"period": tp, "beach_reflection": _beach_reflection(run, splits, errors)}
    period = tp.value if isinstance(tp, Measured) else 1 / run.peak
    values |= coefficients(errors.trials, front, behind, tank, period, Echo())
    if front and front.backward is None and run.along_x:
        withdrawn, why = unseparated(front, values)
        values, notices = values | withdrawn, [*notices, *why]
    stretch, speeds = _speeds(run, lines, tp, splits, errors)
    values |= speeds

    reflection = next((split.reflection for split in splits.values() if split.traces[0] in stretch), None)
    sea = describe_sea(run, bands, window, splits, [] if why_not(stretch, reflection) else stretch)
    long = long_waves(wide, front, run.peak, run.periodograms[traces[0].name].floor * wide.step)
    if isinstance(long, Unmeasured):
        values["sea.long_waves"], long = long, None
    # What is withheld for the whole run is withheld for each of its waves.
    withheld = {name: None for name in ("incident_height", "kr", "kt") if isinstance(values[name], Unmeasured)}
    sea = replace(sea, long_waves=long, components=tuple(replace(part, **withheld) for part in parts))
    notices = [*notices, *_notices(sea, splits, probes), *beach_notices(values, front, behind, tank, Echo())]
    kd = _kd(run, lines, front, errors) if front and isinstance(values["incident_height"], Measured) else {}
    periods = typical_periods(lines.frequency, variance)
    depth, incident = (stretch or traces)[0].depth, partial(_incident, lines, window, repeats, front, errors)
    return Draft("irregular", values, probes, depth, notices, kd, periods, sea=sea, incident=incident)
