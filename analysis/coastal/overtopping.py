"""Overtopping, from a catch tank.

The mean discharge is q = V/(b t). V is the volume that was caught, b is the width of the chute, and t is the time for
which the waves acted (EurOtop, 2018).
"""

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Floats, Indices, InputError, Notice
from ...tank import Record, Tank
from ...tank.setup.geometry import UPSTREAM, crest_freeboard
from ...tank.setup.model import AnalysisSettings
from ...theory.obstacles.overtopping import DISCHARGE_SCATTER_FACTOR
from ..results.channels import PlotData
from ..results.findings import Findings, withhold
from ..signal.time_series import running_mean
from ..signal.uncertainty import Z95, Measured, Uncertain, Unmeasured, error_term, measured_with_errors
from ..waves.theory_comparison import difference_from_theory
from .catch_tank import CaughtWater, catch_tank_record, read_catch_tank
from .overtopping_events import expected_largest_volume, find_events, weibull_shape

# The level is averaged over up to this long before the first volume and after the last.
MAX_CALM_SECONDS = 10.0
# The waves act while their height, over a few periods, is this share of the usual one.
MIN_ACTING_SHARE = 0.5
# With fewer events than this there is no distribution.
MIN_EVENTS_FOR_SHAPE = 10


def _wave_duration(findings: Findings) -> Uncertain | None:
    """Return for how long (s) waves were at the probe that is nearest in front of the structure."""
    probes = [probe for probe in findings.probes.values() if probe.trace and probe.window]
    upstream = [probe for probe in probes if probe.group == UPSTREAM] or probes[:1]
    trace = max(upstream, key=lambda probe: probe.x).trace if upstream else None
    period = findings.measured("period")
    if not (trace and period):
        return None
    step = trace.samples_in(period.value) / trace.rate
    sizes = np.sqrt(running_mean(trace.motion(period.value) ** 2, 3))
    threshold = MIN_ACTING_SHARE * np.median(sizes[sizes > 0.2 * sizes.max()])

    def seconds_above(size: float) -> float:
        return float(step * (np.ptp(np.flatnonzero(sizes > size)) + 1))

    on_the_ramps = seconds_above(0.6 * threshold) - seconds_above(1.5 * threshold)
    return seconds_above(threshold) + error_term("duration", np.hypot(on_the_ramps, 2 * step) / 3)


def _total_volume(caught: CaughtWater, event_samples: Indices, part: slice, rate: float) -> Measured:
    """Return the rise within a part of the record, between the calm before its first event and that after its last."""
    first, last = event_samples[[0, -1]] if event_samples.size else (part.stop, part.start)
    calm = np.array([first - part.start, part.stop - last]) - 2 * caught.width
    before_count, after_count = np.clip(calm, 1, MAX_CALM_SECONDS * rate).astype(int)
    before = caught.smooth[part][:before_count]
    after = caught.smooth[part][-after_count:]
    volume = float(after.mean() - before.mean())
    errors = {
        "noise": float(np.hypot(max(before.std(), caught.noise), max(after.std(), caught.noise))),
        **caught.errors,
        "gain": (volume - float(np.ptp(caught.metered[part]))) * caught.gain_u95 / Z95,
    }
    method = "the catch tank's rise between calm averages, with what was pumped out"
    return measured_with_errors(volume, "m³", method, errors)


def _no_overtopping(volume: Measured, smallest: float, metre_seconds: float | None) -> Findings:
    """Return the limits under which the volume and the discharge must have been."""
    limit = max(volume.value + volume.u95, smallest)
    discharge = limit / metre_seconds if metre_seconds else None
    as_discharge = f", or {discharge:.2g} m³/s per metre" if discharge else ""
    reason = Unmeasured(
        "no_overtopping", f"No overtopping could be seen. It was under {1000 * limit:.2g} L{as_discharge}."
    )
    details = {"events": 0, "volume_limit": limit, "discharge_limit": discharge}
    return Findings(dict.fromkeys(("volume", "discharge", "largest"), reason), details)


def _event_statistics(volumes: Floats, caught: CaughtWater, wave_count: float | None) -> Findings:
    """Return the largest volume, the share of the waves that came over, and the distribution of the volumes."""
    if not volumes.size:
        return Findings({"largest": Unmeasured("", "The level rose, but by no step that stands out from the noise.")})
    largest = volumes.max()
    errors = {"noise": np.sqrt(2) * caught.noise, "sloshing": 0.012 * largest, "gain": largest * caught.gain_u95 / Z95}
    values = {"largest": measured_with_errors(largest, "m³", "the largest step of a monotone fit", errors)}
    if wave_count:
        share = (volumes.size + error_term("scatter", np.sqrt(volumes.size))) / wave_count
        values["share_of_waves"] = share.measured(
            "1", "events over waves; smaller ones than can be seen are not counted"
        )
    if volumes.size < MIN_EVENTS_FOR_SHAPE:
        return Findings(values)
    shape = weibull_shape(volumes)
    expected = expected_largest_volume(float(volumes.mean()), volumes.size, shape)
    return Findings(values, {"weibull_shape": shape, "expected_largest": expected})


def _derive_from_discharge(discharge: Measured, findings: Findings, tank: Tank) -> Findings:
    """Return the relative discharge, the power over a barrier's crest, and the difference from theory."""
    values = {}
    height = findings.measured("incident_height_at_toe") or findings.measured("incident_height")
    if height:
        relative = discharge / (tank.gravity * height**3) ** 0.5
        values["relative_discharge"] = relative.measured("1", "with the incident height at the toe")
    freeboard = crest_freeboard(tank) if tank.structure and tank.structure.kind == "barrier" else None
    if freeboard:
        values["power"] = (discharge * (tank.density * tank.gravity * freeboard)).measured("W/m", "ρ g Rc q")
    theory = findings.details.get("theory")
    models = theory.models.values() if theory else ()
    predicted = next((model.discharge for model in models if model.valid and model.discharge), None)
    if not predicted:
        return Findings(values)
    # The formulae hold only within a factor, so they reach further upwards than downwards.
    limit = (
        predicted * DISCHARGE_SCATTER_FACTOR if discharge.value > predicted else predicted / DISCHARGE_SCATTER_FACTOR
    )
    return Findings(values, {"differences.discharge": difference_from_theory(discharge, predicted, limit - predicted)})


def _measure_discharge(volume: Measured, volumes: Floats, duration: Uncertain, chute: float, is_sea: bool) -> Findings:
    """Return the mean discharge for a metre of crest."""
    discharge = volume / (chute * duration)
    notices = []
    if is_sea and volumes.size:
        # Another sea with the same spectrum would bring other volumes. This is the scatter of resampling them.
        discharge *= 1 + error_term("events", np.linalg.norm(volumes) / volumes.sum())
        if volumes.size < MIN_EVENTS_FOR_SHAPE:
            message = f"Only {volumes.size} waves came over, so the discharge is unsure. Run the sea for longer."
            notices.append(Notice("few_events", message))
    method = f"the volume over the chute's width and the {duration.value:.0f} s for which the waves acted"
    return Findings({"discharge": discharge.measured("m³/s/m", method)}, warnings=notices)


def measure_overtopping(
    record: Record, findings: Findings, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> Findings:
    """Return the values of an OvertoppingResult. If the user gives a window, only what comes over within it counts."""
    assert tank.overtopping
    try:
        record = catch_tank_record(record, tank)
        caught, notices = read_catch_tank(record, tank, calibration)
    except InputError as error:
        return withhold(("volume", "discharge"), Unmeasured("catch_tank", str(error)))
    part = slice(0, record.samples)
    duration = _wave_duration(findings)
    if settings.window:
        edges = np.rint(np.subtract(settings.window, record.start) * record.rate)
        part = slice(*np.clip(edges, 0, record.samples).astype(int))
        duration = Uncertain(settings.window[1] - settings.window[0])

    # Two events are over a sloshing period apart, unless the waves follow each other sooner than that.
    is_sea = findings.kind != "regular"
    period = findings.measured("period")
    mean_period = period.value * (0.85 if is_sea else 1.0) if period else np.inf
    min_spacing = min(1.2 * caught.width, 0.6 * mean_period * record.rate)
    events = find_events(caught.smooth, caught.width, min_spacing, caught.noise)
    inside = (events.samples >= part.start) & (events.samples < part.stop)
    volume = _total_volume(caught, events.samples[inside], part, record.rate)
    plot = PlotData(record.time, caught.volume - caught.smooth[0], record.time, events.level - caught.smooth[0])
    seconds = duration.value if duration else None
    result = Findings(details={"smallest": events.smallest, "duration": seconds, "plot_data": plot}, warnings=notices)
    if volume.value <= max(volume.u95, events.smallest):
        return result | _no_overtopping(volume, events.smallest, seconds and seconds * tank.overtopping.chute)

    volumes = events.volumes[inside]
    times = record.time[events.samples[inside]]
    details = {"events": volumes.size, "volumes": tuple(volumes.tolist()), "times": tuple(times.tolist())}
    crossing_period = next((probe.period_mean for probe in findings.probes.values() if probe.period_mean), None)
    wave_count = seconds / crossing_period if seconds and crossing_period else None
    result |= Findings({"volume": volume}, details) | _event_statistics(volumes, caught, wave_count)
    if not duration:
        reason = "A discharge needs the time for which the waves acted. Add a probe, or give --window."
        return result | Findings({"discharge": Unmeasured("no_duration", reason)})
    result |= _measure_discharge(volume, volumes, duration, tank.overtopping.chute, is_sea)
    discharge = result.measured("discharge")
    assert discharge
    return result | _derive_from_discharge(discharge, findings, tank)
