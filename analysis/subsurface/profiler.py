"""What an upward-looking profiler shows in one window: the depth, the waves, the current and the dissipation."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Complexes, Floats, WithNotices
from ...tank import Record, Tank
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import ProfilerSettings
from ...theory.waves.dispersion import intrinsic_frequency
from ...theory.waves.subsurface import wavenumber_on_profile
from ..probes.traces import Trace, Window
from ..response.signals import raw_trace
from ..results.findings import Findings, withhold
from ..results.subsurface import WavenumberAgreement
from ..signal.directional_spectra import wrap_degrees
from ..signal.uncertainty import TINY, Z95, Measured, Outcome, Uncertain, Unmeasured, error_term, measured_with_errors
from .deployment import without_warning
from .depth import Sounding, WaterColumn, measure_depth, sensor_height, stated_current, stated_depth
from .inertial_subrange import (
    CONSTANT_ACROSS,
    CONSTANT_ERROR,
    INERTIAL_SLOPE,
    MAX_SLOPE_DEVIATION,
    dissipation_rate,
    level_from_variance,
)
from .profiler_cells import SLANTED_BEAMS, ProfilerCells, check_orientation, select_cells, slanted_variance
from .profiler_wavenumbers import CellSpectra, WavenumberEstimate, estimate_wavenumbers
from .puv import HEADING_ERROR_DEG
from .sensors import MIN_SAMPLES, SUBSURFACE_GROUP, SubsurfaceSensor, clean_pressure, too_few_samples
from .spectrum import SensorSpectrum, even_fast_length, segment_amplitudes, sensor_spectrum
from .surface import recover_sea

# At sea, the wavenumbers are found in this band, from segments of this length. A higher band has shorter segments.
DEFAULT_BAND_HZ = (0.05, 1 / 3)
SEGMENT_SECONDS = 64.0
# One wavenumber stands for a whole spectrum only to about this share, as a standard uncertainty.
SINGLE_WAVENUMBER_ERROR = 0.02
# The variance that does not decay is turbulence only in a current that is this many times the orbital velocity.
MIN_CURRENT_TO_ORBITAL = 3.0
_MIN_BLOCKS = 4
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
_MAIN_WAVENUMBERS = ("wavenumber_by_dispersion", "wavenumber_by_decay", "wavenumber_by_lag")


def _find_depth(
    window: Window, pressure: SubsurfaceSensor | None, above_bed: float, tank: Tank
) -> tuple[Sounding | Unmeasured, float]:
    """Return the depth, and the least distance (m) from the mean level down to the troughs."""
    reason = Unmeasured("no_place", "The profiler has no pressure. Give the depth under [tank].")
    trace, notices = clean_pressure(pressure, window) if pressure else (reason, [])
    if isinstance(trace, Unmeasured):
        if not tank.has_depth:
            return trace, 0.0
        return Sounding(without_warning(trace), stated_depth(tank, 0), Uncertain(above_bed)), 0.0
    assert pressure
    sounding = measure_depth(trace, pressure, above_bed, tank)
    if isinstance(sounding, Sounding):
        sounding = replace(sounding, warnings=[*notices, *sounding.warnings])
    return sounding, 3 * float(trace.level.std())


def _top_cell(cells: ProfilerCells, start: float, band: tuple[float, float] | None) -> tuple[Trace, SensorSpectrum]:
    """Return the top cell of the vertical beam. Without one, return the first beam with the mean spectrum of all."""
    velocities = cells.velocity[SLANTED_BEAMS:, -1] if cells.has_vertical_beam else cells.velocity[:, -1]
    traces = [raw_trace("profiler", u.astype(float), start + cells.lag, cells.rate, 0.0, 0.0) for u in velocities]
    spectra = [sensor_spectrum(traces[0], band)]
    spectra += [sensor_spectrum(trace, band, spectra[0].segment_size) for trace in traces[1:]]
    means = {
        name: np.mean([getattr(each, name) for each in spectra], axis=0) for name in ("density", "smooth", "floor")
    }
    peak = next((each.peak for each in spectra if each.peak), None)
    return replace(traces[0], group=SUBSURFACE_GROUP), replace(spectra[0], **means, peak=peak)


def _measure_surface(
    trace: Trace, spectrum: SensorSpectrum, cells: ProfilerCells, water: WaterColumn, settings: AnalysisSettings
) -> Findings:
    """Return Hm0 and Tp from the top cell, one frequency at a time."""
    omega = 2 * np.pi * spectrum.frequency
    at_cell = water.gains(omega, sensor_height(float(cells.heights[-1]), trace.name, water.tank))
    felt = at_cell.horizontal.value / (water.gains(omega, None).horizontal.value + TINY)
    gain = at_cell.vertical
    if not cells.has_vertical_beam:
        gain = (slanted_variance(at_cell.horizontal, at_cell.vertical, cells.angle) + TINY) ** 0.5
    gain *= 1 + error_term("gain", water.tank.uncertainty.gain / Z95)
    sea = recover_sea("The top cell", "m/s", spectrum, gain, felt, settings.band)
    if isinstance(sea, Unmeasured):
        return withhold(("hm0", "tp"), sea)
    beams = "the vertical beam" if cells.has_vertical_beam else "the slanted beams"
    hm0 = sea.hm0(f"spectrum of {beams} at {cells.ranges[-1]:.3g} m, taken to the surface by linear theory")
    if hm0.value > water.depth.value:
        reason = "The profiler would give waves higher than the water is deep. Check the band."
        return withhold(("hm0", "tp"), Unmeasured("too_high", reason))
    # The vertical velocity leads the elevation by a quarter of a period.
    probes = {trace.name: sea.as_probe(trace, water, settings, lead=1j)} if cells.has_vertical_beam else {}
    return Findings({"hm0": hm0, "tp": sea.peak_period()}, {"surface_spectrum": sea.surface}, sea.warnings, probes)


def _cells_below_troughs(
    record: Record, window: Window, setting: ProfilerSettings, water: WaterColumn, min_trough_depth: float
) -> WithNotices[ProfilerCells | Unmeasured]:
    """Return the good cells. The troughs are about one Hm0 below the mean level, which the lower cells tell first."""
    part = slice(*(round((time - record.start) * record.rate) for time in window))
    cells, notices = select_cells(record, part, setting, water.depth.value - min_trough_depth)
    if isinstance(cells, Unmeasured):
        return cells, notices
    lower = cells.lowest(2 * cells.heights.size // 3)
    hm0 = _measure_surface(*_top_cell(lower, window[0], None), lower, water, AnalysisSettings()).measured("hm0")
    if hm0 and hm0.value > min_trough_depth:
        return select_cells(record, part, setting, water.depth.value - hm0.value)
    return cells, notices


def _with_errors(
    name: str, whole: WavenumberEstimate, blocks: Sequence[WavenumberEstimate], deeper: WavenumberEstimate, tank: Tank
) -> Outcome:
    """Return one value of the `whole` window, with the scatter of its `blocks` and the change in `deeper` water."""
    value = whole.values[name]
    deviations = np.array([block.values[name] for block in blocks]) - value
    deviations = deviations[np.isfinite(deviations)]
    if deviations.size < max(len(blocks) / 2, 2):
        return Unmeasured("", "The waves are too weak in these cells for this method to find a value.")
    errors = {"depth": float(np.nan_to_num(deeper.values[name] - value))}
    if name == "direction":
        deviations = wrap_degrees(deviations)
        errors = {"depth": float(wrap_degrees(errors["depth"])), "heading": HEADING_ERROR_DEG}
    errors["scatter"] = float(deviations.std(ddof=1) / np.sqrt(deviations.size))
    if name.startswith(("wavenumber", "hm0")):
        # A broad spectrum adds to the error of a decay, since its short waves count for most near the top.
        breadth = whole.breadth if name.endswith(("decay", "slanted_beams")) else 0.0
        errors["method"] = value * float(np.hypot(SINGLE_WAVENUMBER_ERROR, breadth))
    if name.startswith(("hm0", "current")):
        errors["gain"] = value * tank.uncertainty.gain / Z95
    return measured_with_errors(value, *_METHODS[name], errors, deviations.size - 1)


def _measure_wavenumbers(
    amplitudes: Complexes, spectra: CellSpectra, cells: ProfilerCells, water: WaterColumn, band: tuple[float, float]
) -> tuple[WavenumberEstimate, Findings]:
    """Return the estimate for the whole window, and its values with their errors."""
    tank = water.tank
    assert tank.profiler
    flow = np.zeros((2, cells.heights.size)) if stated_current(tank, 0) == 0 else cells.mean_flow()

    def estimate(spectra: CellSpectra, depth: float = water.depth.value) -> WavenumberEstimate:
        return estimate_wavenumbers(spectra, cells, flow, depth, band, tank.gravity)

    whole = estimate(spectra)
    deeper = estimate(spectra, water.depth.value + water.depth.standard)
    block_count = max(round(cells.velocity.shape[2] / cells.rate / tank.profiler.window), _MIN_BLOCKS)
    parts = np.array_split(amplitudes, min(block_count, amplitudes.shape[2]), axis=2)
    blocks = [estimate(CellSpectra.from_segments(part, cells.rate)) for part in parts]
    values = {name: _with_errors(name, whole, blocks, deeper, tank) for name in whole.values}
    by_block = {name: tuple(block.values[name] for block in blocks) for name in _MAIN_WAVENUMBERS}
    return whole, Findings(values, {"lags": whole.lags, "wavenumbers": by_block, "decay_fits": whole.decay_fits})


def _mean_speed(cells: ProfilerCells, tank: Tank) -> Measured:
    """Return the speed of the current, as the mean over the cells."""
    parts = np.array_split(cells.velocity, _MIN_BLOCKS, axis=2)
    by_block = [np.linalg.norm(replace(cells, velocity=part).mean_flow(), axis=0).mean() for part in parts]
    speed = float(np.linalg.norm(cells.mean_flow(), axis=0).mean())
    errors = {"scatter": np.std(by_block, ddof=1) / np.sqrt(_MIN_BLOCKS), "gain": speed * tank.uncertainty.gain / Z95}
    return measured_with_errors(speed, "m/s", "mean over the cells", errors, _MIN_BLOCKS - 1)


def _dissipation(
    spectra: CellSpectra, cells: ProfilerCells, waves: WavenumberEstimate | None, band: tuple[float, float]
) -> Outcome:
    """Return ε from the variance in the band that is neither waves nor noise, as the integral of the -5/3 law."""
    in_band = spectra.within(band)
    frequency = spectra.frequency[in_band]
    step = spectra.frequency[1]
    density = spectra.vertical[:, in_band]
    variances = density.sum(axis=1) * step
    eddy_variance = waves.uniform_variance if waves else float(variances.mean())
    speeds = np.linalg.norm(cells.mean_flow(), axis=0)
    speed = float(speeds.mean())
    orbital = np.sqrt(2 * max(variances[-1] - eddy_variance, 0)) if waves else 0.0
    if speed < MIN_CURRENT_TO_ORBITAL * orbital:
        cause = f"The current of {speed:.2g} m/s is not well above the orbital velocity of {orbital:.2g} m/s."
        return Unmeasured("", f"{cause} A profiler then gives no dissipation.")
    near_bed = density[: 1 + len(density) // 4].mean(axis=0)
    slope = np.polyfit(np.log(frequency), np.log(np.maximum(near_bed, 1e-30)), 1)[0]
    if eddy_variance <= 0 or abs(slope - INERTIAL_SLOPE) > MAX_SLOPE_DEVIATION:
        return Unmeasured("", f"The lowest cells' spectrum has a slope of {slope:.2f}, and not -5/3.")
    edges = float(frequency[0] - step / 2), float(frequency[-1] + step / 2)
    rate = dissipation_rate(level_from_variance(eddy_variance, edges), speed, CONSTANT_ACROSS)
    seconds = cells.velocity.shape[2] / cells.rate
    shares = {
        "scatter": 1.5 * np.linalg.norm(near_bed) / near_bed.sum() / np.sqrt(step * seconds),
        "constant": 1.5 * CONSTANT_ERROR,
        "shear": speeds.std() / speed,
        "waves": 0.15 * float(variances.mean() / eddy_variance - 1),
    }
    method = "the variance that does not decay with depth, less noise, as the -5/3 law's (Wilson, 2018)"
    return measured_with_errors(rate, "W/kg", method, {source: rate * share for source, share in shares.items()})


def _with_current(water: WaterColumn, heights: Floats, profile: Floats) -> WaterColumn:
    """Return the water with the uniform current that has, for each frequency, the same effect as this profile."""
    depth = water.depth.value
    gravity = water.tank.gravity

    def effective_current(omega: Floats) -> Floats:
        omega = np.maximum(omega, 1e-3)
        k = wavenumber_on_profile(omega, depth, heights, profile, gravity)
        return np.nan_to_num((omega - intrinsic_frequency(k, depth, gravity)) / k, nan=float(profile[-1]))

    return replace(water, current=effective_current)


def wavenumber_agreement(wavenumbers: Mapping[str, Sequence[float]]) -> dict[str, WavenumberAgreement]:
    """Return how well the wavenumbers by decay and by lag agree with that by dispersion, over the short windows."""
    by_dispersion, *names = _MAIN_WAVENUMBERS
    agreement = {}
    for name in names:
        pairs = np.array([wavenumbers.get(by_dispersion, ()), wavenumbers.get(name, ())])
        x, y = pairs[:, np.isfinite(pairs).all(axis=0)]
        if x.size:
            squared = float(np.corrcoef(x, y)[0, 1] ** 2) if x.size > 2 and np.ptp(x) and np.ptp(y) else None
            agreement[name] = WavenumberAgreement(x.size, float(np.mean((y - x) ** 2)), squared, float(x @ y / (x @ x)))
    return agreement


def measure_profiler(
    window: Window, pressure: SubsurfaceSensor | None, record: Record, tank: Tank, settings: AnalysisSettings
) -> tuple[Findings, WaterColumn | None]:
    """Return what the profiler gives, and the water with its current, if there are waves for that to be along."""
    fault = check_orientation(record)
    if not tank.profiler:
        reason = "A profiler needs the height of its head. Add [profiler] with above_bed = ...."
        return Findings({"profiler.hm0": fault or Unmeasured("no_place", reason)}), None
    sounding, min_trough_depth = _find_depth(window, pressure, tank.profiler.above_bed, tank)
    samples = round((window[1] - window[0]) * record.rate)
    if samples < _MIN_BLOCKS * MIN_SAMPLES:
        fault = fault or too_few_samples(samples)
    if isinstance(sounding, Unmeasured):
        return Findings({"profiler.depth": sounding, "profiler.hm0": fault or sounding}), None
    findings = Findings({"depth": sounding.measured}, warnings=sounding.warnings)
    water = WaterColumn(tank, sounding.depth)
    cells, notices = (
        (fault, []) if fault else _cells_below_troughs(record, window, tank.profiler, water, min_trough_depth)
    )
    if isinstance(cells, Unmeasured):
        return (findings | Findings({"hm0": cells})).under("profiler"), None

    band = settings.band or DEFAULT_BAND_HZ
    ranges = round(cells.ranges[0], 2), round(cells.ranges[-1], 2)
    findings |= Findings(details={"ranges": ranges, "band": band}, warnings=notices)
    seconds = SEGMENT_SECONDS * min(DEFAULT_BAND_HZ[1] / band[1], 1)
    size = min(even_fast_length(round(seconds * cells.rate)), samples // 8 * 2)
    amplitudes = segment_amplitudes(cells.velocity, size, cells.rate)
    spectra = CellSpectra.from_segments(amplitudes, cells.rate)
    trace, top = _top_cell(cells, window[0], settings.band)
    waves = None
    if top.peak and band[0] < top.peak < band[1]:
        waves, of_wavenumbers = _measure_wavenumbers(amplitudes, spectra, cells, water, band)
        findings |= of_wavenumbers
        water = _with_current(water, cells.heights, waves.current)
    elif top.peak:
        cause = f"The waves' peak is at {top.peak:.3g} Hz, outside the band of {band[0]:.3g} to {band[1]:.3g} Hz."
        findings |= withhold(_MAIN_WAVENUMBERS, Unmeasured("band_misses_waves", f"{cause} Give another with --band."))
    findings |= _measure_surface(trace, top, cells, water, settings)
    turbulence = Findings({"speed": _mean_speed(cells, tank), "dissipation": _dissipation(spectra, cells, waves, band)})
    return findings.under("profiler") | turbulence.under("turbulence"), water if waves else None
