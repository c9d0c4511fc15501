"""What a profiler shows in one window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Floats
from ...tank import Record, Tank
from ...tank.setup.model import AnalysisSettings
from ...theory.waves.dispersion import intrinsic_frequency
from ...theory.waves.subsurface import wavenumber_on_profile
from ..probes.traces import Trace
from ..results.findings import Findings
from ..results.subsurface import WavenumberAgreement
from ..signal.time_series import fast_length
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, measured_with_errors
from . import inertial_subrange
from .depth import Sounding, Water, shift, sounding_of, stated_current, stated_depth
from .profiler_beams import slanted_shape
from .profiler_cells import Cells, Spectra, lines_of, select_cells, spectra_of, unusable
from .profiler_wavenumbers import Estimate, estimate
from .puv import HEADING_KNOWN
from .sensors import FEWEST_SAMPLES, GROUP, Sensor, pressure_in
from .spectrum import OwnSpectrum, own_spectrum
from .surface import as_a_probe, height_of, period_of, surface_of

# The band (Hz) of the wavenumbers at sea, and the length (s) of the spectra's segments there. A band that is given
# scales that length.
USUAL_BAND, SEGMENT = (0.05, 1 / 3), 64.0
# One wavenumber stands for a whole spectrum only to about this share, as a standard uncertainty. A broad
# spectrum adds to that in the decay, since its short waves count for most near the top.
ONE_WAVENUMBER = 0.02
# The variance that does not decay is turbulence only in a current that is this many times the orbital velocity.
STRONG_CURRENT = 3.0
_FEWEST_BLOCKS = 4
_METHODS = {
    "direction": ("deg", "from the lags of the two pairs of beams, from the head's x towards its y"),
    "current": ("m/s", "mean over the cells, along the waves"),
    "frequency": ("Hz", "mean frequency of the top cell's velocity spectrum"),
    "wavenumber_by_dispersion": (
        "rad/m",
        "dispersion at that frequency, on the measured current (Kirby and Chen, 1989)",
    ),
    "wavenumber_by_decay": ("rad/m", "decay of the variance with depth (Wilson, 2018)"),
    "wavenumber_by_lag": ("rad/m", "lag between opposite beams in the top cell (Wilson, 2018)"),
    "wavenumber_by_slanted_beams": ("rad/m", "decay of the slanted beams' mean variance with depth"),
    "wavenumber_of_the_peak": ("rad/m", "decay of the variance at the spectrum's peak"),
    "hm0_by_decay": ("m", "the variance's decay, continued to the surface"),
    "hm0_by_slanted_beams": ("m", "the slanted beams' decay, continued to the surface"),
}
_COMPARED = ("wavenumber_by_dispersion", "wavenumber_by_decay", "wavenumber_by_lag")


def _depth(
    record: Record, part: slice, pressure: Sensor | None, tank: Tank
) -> tuple[Sounding | Unmeasured, float, Findings]:
    """Also how far the troughs are below the mean level, at the least."""
    assert tank.profiler
    height, (trace, notices) = tank.profiler.above_bed, pressure_in(pressure, record, part) if pressure else (None, [])
    if pressure and isinstance(trace, Trace):
        sounding, on_depth = sounding_of(trace, height, tank, without_air=pressure.without_air)
        return sounding, 3 * float(trace.level.std()), Findings(warnings=[*notices, *on_depth])
    no_pressure = Unmeasured("no_place", "The profiler has no pressure. Give the depth under [tank].")
    why = trace if isinstance(trace, Unmeasured) else no_pressure
    return (
        Sounding(Unmeasured("", why.reason), stated_depth(tank, 0), height) if tank.has_depth else why,
        0.0,
        Findings(),
    )


def _measured(whole: Estimate, blocks: Sequence[Estimate], deeper: Estimate, gain_u95: float) -> dict[str, Outcome]:
    """Scatter is that between the `blocks`. `deeper` has the depth off by its standard uncertainty."""
    found: dict[str, Outcome] = {}
    for name, value in whole.numbers.items():
        each = np.array([block.numbers[name] for block in blocks]) - value
        each = ((each + 180) % 360 - 180 if name == "direction" else each)[np.isfinite(each)]
        if each.size < max(len(blocks) / 2, 2):
            found[name] = Unmeasured("", "The waves are too weak in these cells for this method to find a value.")
            continue
        errors = {"scatter": float(each.std(ddof=1) / np.sqrt(each.size))}
        errors["depth"] = float(np.nan_to_num(abs(deeper.numbers[name] - value)))
        broad = 0.0 if name.endswith(("dispersion", "lag", "peak")) else whole.breadth
        errors["method"] = float(np.hypot(ONE_WAVENUMBER, broad)) * abs(value) * name.startswith(("wavenumber", "hm0"))
        errors["gain"] = abs(value) * gain_u95 / Z95 * name.startswith(("hm0", "current"))
        errors["heading"] = HEADING_KNOWN * (name == "direction")
        found[name] = measured_with_errors(
            (value + 180) % 360 - 180 if name == "direction" else value, *_METHODS[name], errors, each.size - 1
        )
    return found


def _top_cell(cells: Cells, record: Record, part: slice, band: tuple[float, float] | None) -> tuple[Trace, OwnSpectrum]:
    """The vertical beam. Without one, the first beam with the mean spectrum of all four."""
    flags = np.zeros(cells.outward.shape[2], dtype=bool)
    start = record.start + part.start / record.rate + cells.lag
    beams = cells.outward[4:, -1] if len(cells.outward) > 4 else cells.outward[:, -1]
    traces = [Trace("profiler", 0.0, 0.0, GROUP, cells.rate, start, beam.astype(float), flags, flags) for beam in beams]
    first = own_spectrum(traces[0], band)
    each = [first, *(own_spectrum(trace, band, first.size) for trace in traces[1:])]
    means = {key: np.mean([getattr(own, key) for own in each], axis=0) for key in ("density", "smooth", "floor")}
    return traces[0], replace(first, **means, peak=next((own.peak for own in each if own.peak), None))


def _surface(trace: Trace, own: OwnSpectrum, cells: Cells, water: Water, settings: AnalysisSettings) -> Findings:
    omega, vertical, tank = 2 * np.pi * own.frequency, len(cells.outward) > 4, water.tank
    top, surface = (water.factors(omega, height) for height in (float(cells.heights[-1]), None))
    gain = top.up if vertical else np.sqrt(slanted_shape(top.along, top.up, cells.angle))
    felt = top.along[0] / surface.along[0]
    found = surface_of(
        "The top cell", "m/s", own, gain / (1 + shift("gain", tank.uncertainty.gain, 1)), felt, settings.band
    )
    if isinstance(found, Unmeasured):
        return Findings({"hm0": found, "tp": found})
    beams = "the vertical beam" if vertical else "the slanted beams"
    hm0, tp = (
        height_of(found, f"spectrum of {beams} at {cells.ranges[-1]:.3g} m, taken to the surface by linear theory"),
        period_of(found),
    )
    if hm0.value > water.depth[0, 0]:
        why = Unmeasured("too_high", "The profiler would give waves higher than the water is deep. Check the band.")
        return Findings({"hm0": why, "tp": why})
    probes = {}
    if vertical:  # its velocity leads the elevation by a quarter of a period
        probes = {trace.name: as_a_probe(trace, replace(found, gain=1j * found.gain), water, settings, tp.value)}
    return Findings({"hm0": hm0, "tp": tp}, {"_cut": found.cut}, found.warnings, probes)


def _turbulence(
    spectra: Spectra, cells: Cells, whole: Estimate | None, band: tuple[float, float], gain_u95: float
) -> Findings:
    """The variance in the band that is no waves and no noise, as the integral of the -5/3 law (Wilson, 2018)."""
    speeds, f = np.linalg.norm(cells.mean_flow(), axis=0), spectra.frequency
    inside, speed = (f >= band[0]) & (f <= band[1]), float(speeds.mean())
    blocks = [replace(cells, outward=own).mean_flow() for own in np.array_split(cells.outward, _FEWEST_BLOCKS, axis=2)]
    scatter = float(np.linalg.norm(blocks, axis=1).mean(axis=1).std(ddof=1) / np.sqrt(_FEWEST_BLOCKS))
    errors = {"scatter": scatter, "gain": speed * gain_u95 / Z95}
    values: dict[str, Outcome] = {
        "speed": measured_with_errors(speed, "m/s", "mean over the cells", errors, _FEWEST_BLOCKS - 1)
    }
    density = (spectra.density[4] if len(spectra.density) > 4 else spectra.density[:4].mean(axis=0))[:, inside]
    variance = density.sum(axis=1) * f[1]
    steady = whole.steady if whole else float(variance.mean())
    orbital, lowest = (
        np.sqrt(2 * max(variance[-1] - steady, 0)) if whole else 0.0,
        density[: 1 + len(density) // 4].mean(axis=0),
    )
    slope = np.polyfit(np.log(f[inside]), np.log(np.maximum(lowest, 1e-30)), 1)[0]
    if speed < STRONG_CURRENT * orbital:
        cause = f"The current of {speed:.2g} m/s is not well above the orbital velocity of {orbital:.2g} m/s."
        values["dissipation"] = Unmeasured("", f"{cause} A profiler then gives no dissipation.")
    elif steady <= 0 or abs(slope - inertial_subrange.SLOPE) > inertial_subrange.FURTHEST:
        values["dissipation"] = Unmeasured("", f"The lowest cells' spectrum has a slope of {slope:.2f}, and not -5/3.")
    else:
        edges = float(f[inside][0] - f[1] / 2), float(f[inside][-1] + f[1] / 2)
        rate = inertial_subrange.dissipation(inertial_subrange.level_of(steady, edges), speed, inertial_subrange.ACROSS)
        sampling = np.sqrt(np.sum(lowest**2) * f[1] * cells.rate / cells.outward.shape[2]) / (lowest.sum() * f[1])
        shares = {
            "scatter": 1.5 * sampling,
            "constant": 1.5 * inertial_subrange.CONSTANT_KNOWN,
            "shear": speeds.std() / speed,
        }
        shares["waves"] = 0.15 * float(variance.mean() / steady - 1)
        method = "the variance that does not decay with depth, less noise, as the -5/3 law's (Wilson, 2018)"
        values["dissipation"] = measured_with_errors(
            rate, "W/kg", method, {source: rate * share for source, share in shares.items()}
        )
    return Findings(values).under("turbulence")


def agreement(wavenumbers: Mapping[str, Sequence[float]]) -> dict[str, WavenumberAgreement]:
    """Of the two that are measured, with the one by dispersion."""
    found = {}
    for name in _COMPARED[1:]:
        x, y = both = np.array([wavenumbers.get(_COMPARED[0], ()), wavenumbers.get(name, ())])
        x, y = both[:, np.isfinite(both).all(axis=0)]
        if x.size:
            squared = float(np.corrcoef(x, y)[0, 1] ** 2) if x.size > 2 and np.ptp(x) and np.ptp(y) else None
            found[name] = WavenumberAgreement(x.size, float(np.mean((y - x) ** 2)), squared, float(x @ y / (x @ x)))
    return found


def _felt_current(cells: Cells, current: Floats, depth: float, gravity: float, omega: Floats) -> Floats:
    k = wavenumber_on_profile(np.maximum(omega, 1e-3), depth, cells.heights, current, gravity)
    return np.nan_to_num((np.maximum(omega, 1e-3) - intrinsic_frequency(k, depth, gravity)) / k, nan=float(current[-1]))


def _good_cells(
    record: Record, part: slice, sounding: Sounding, drop: float, tank: Tank, settings: AnalysisSettings
) -> tuple[Cells | Unmeasured, Findings]:
    """The troughs are about one Hm0 below the mean level, which the cells far below them tell first."""
    assert tank.profiler
    depth = float(sounding.depth[0, 0])
    cells, notices = select_cells(record, part, tank.profiler, depth - drop)
    if isinstance(cells, Cells):
        lower = max(2 * cells.heights.size // 3, 1)
        safe = replace(
            cells, outward=cells.outward[:, :lower], ranges=cells.ranges[:lower], heights=cells.heights[:lower]
        )
        hm0 = _surface(
            *_top_cell(safe, record, part, None), safe, Water(tank, sounding.depth), AnalysisSettings()
        ).values["hm0"]
        if isinstance(hm0, Measured) and hm0.value > drop:
            cells, notices = select_cells(record, part, tank.profiler, depth - hm0.value)
    return cells, Findings(warnings=notices)


def profile_in(
    part: slice, pressure: Sensor | None, record: Record, tank: Tank, settings: AnalysisSettings
) -> tuple[Findings, Water | None]:
    """Also the water with its current, if there are waves for that to be along."""
    assert record.meter
    if not tank.profiler:
        why = Unmeasured("no_place", "A profiler needs the height of its head. Add [profiler] with above_bed = ....")
        return Findings({"profiler.hm0": unusable(record.meter, record.source) or why}), None
    sounding, drop, seen = _depth(record, part, pressure, tank)
    seen |= Findings({"profiler.depth": sounding if isinstance(sounding, Unmeasured) else sounding.measured})
    short = Unmeasured(
        "too_short", f"{part.stop - part.start} samples are too few for a spectrum. Use a longer record."
    )
    why = unusable(record.meter, record.source) or (short if part.stop - part.start < 4 * FEWEST_SAMPLES else None)
    if why or isinstance(sounding, Unmeasured):
        return seen | Findings({"profiler.hm0": why or sounding}), None  # type: ignore[dict-item]
    cells, on_cells = _good_cells(record, part, sounding, drop, tank, settings)
    if isinstance(cells, Unmeasured):
        return seen | Findings({"profiler.hm0": cells}), None
    band, count, depth = settings.band or USUAL_BAND, cells.outward.shape[2], float(sounding.depth[0, 0])
    size = 2 * (min(fast_length(round(min(SEGMENT * USUAL_BAND[1] / band[1], SEGMENT) * cells.rate)), count // 4) // 2)
    lines, (trace, own) = lines_of(cells, size), _top_cell(cells, record, part, settings.band)
    spectra, stated, water, whole = spectra_of(lines, cells.rate), stated_current(tank, 0), None, None
    found = Findings(details={"ranges": (round(cells.ranges[0], 2), round(cells.ranges[-1], 2)), "band": band})
    if own.peak and band[0] < own.peak < band[1]:
        flow, pieces = (
            cells.mean_flow() * (stated != 0),
            max(round(count / cells.rate / tank.profiler.window), _FEWEST_BLOCKS),
        )
        whole, deeper = (
            estimate(spectra, cells, flow, h, band, tank.gravity)
            for h in (depth, depth + float(np.ptp(sounding.depth)) / 2 / Z95)
        )
        split = np.array_split(lines, min(pieces, lines.shape[2]), axis=2)
        blocks = [estimate(spectra_of(each, cells.rate), cells, flow, depth, band, tank.gravity) for each in split]
        each = {name: tuple(block.numbers[name] for block in blocks) for name in _COMPARED}
        found |= Findings(
            _measured(whole, blocks, deeper, tank.uncertainty.gain),
            {"lags": whole.lags, "wavenumbers": each, "decay_fits": whole.decays},
        )
        current = whole.current
        water = Water(tank, sounding.depth, lambda omega: _felt_current(cells, current, depth, tank.gravity, omega))
    elif own.peak:
        cause = f"The waves' peak is at {own.peak:.3g} Hz, outside the band of {band[0]:.3g} to {band[1]:.3g} Hz."
        found |= Findings(
            dict.fromkeys(_COMPARED, Unmeasured("band_misses_waves", f"{cause} Give another with --band."))
        )
    found |= _surface(trace, own, cells, water or Water(tank, sounding.depth), settings)
    return seen | on_cells | found.under("profiler") | _turbulence(
        spectra, cells, whole, band, tank.uncertainty.gain
    ), water
