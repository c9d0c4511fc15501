"""Overtopping, from a catch tank."""

from typing import Any

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import InputError, Notice
from ...tank import Record, Tank
from ...tank.setup.geometry import crest_freeboard
from ...tank.setup.model import AnalysisSettings
from ...theory.obstacles.overtopping import DISCHARGE_SCATTER_FACTOR
from ..prediction import Difference
from ..probes.traces import Window
from ..results.channels import PlotData
from ..results.findings import Findings
from ..signal.time_series import running_mean
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, error_term, measured_with_errors
from .catch_tank import Catch, catch_of
from .overtopping_events import Steps, expected_largest_volume, steps_in, weibull_shape

# The level is averaged over up to this long (s) before the first volume and after the last.
CALM = 10.0
# The waves act while their height, over a few periods, is this share of the usual one.
ACTING = 0.5
# With fewer events than this there is no distribution.
FEWEST_FOR_A_SHAPE = 10


def _acting(found: Findings) -> tuple[float, float] | None:
    """For how long (s) waves were at the probe that is nearest in front of the structure; and how unsure that is."""
    probes = [probe for probe in found.probes.values() if probe.trace and probe.window]
    front = [probe for probe in probes if probe.group == "upstream"] or probes[:1]
    waves = found.measured("period")
    if not (front and waves and (trace := max(front, key=lambda probe: probe.x).trace)):
        return None
    period = trace.samples_in(waves.value) / trace.rate
    sizes = np.sqrt(running_mean(trace.motion(waves.value) ** 2, 3))
    usual = np.median(sizes[sizes > 0.2 * sizes.max()])
    spans = [np.flatnonzero(sizes > share * usual)[[0, -1]] for share in (ACTING, 0.6 * ACTING, 1.5 * ACTING)]
    seconds = [period * (last - first + 1) for first, last in spans]
    return float(seconds[0]), float(np.hypot(seconds[1] - seconds[2], 2 * period) / 3)


def _total(catch: Catch, steps: Steps, part: slice, rate: float) -> Measured:
    """From calm averages at the two ends."""
    at, smooth, clear = steps.at[(steps.at >= part.start) & (steps.at < part.stop)], catch.smooth, 2 * catch.samples
    first = int(np.clip((at[0] if at.size else part.stop) - clear - part.start, 1, CALM * rate))
    last = int(np.clip(part.stop - (at[-1] if at.size else part.start) - clear, 1, CALM * rate))
    before, after = smooth[part.start : part.start + first], smooth[part.stop - last : part.stop]
    volume = float(after.mean() - before.mean())
    errors = {"noise": float(np.hypot(max(before.std(), catch.noise), max(after.std(), catch.noise)))}
    errors |= catch.errors | {"gain": abs(volume - float(np.ptp(catch.pumped[part]))) * catch.gain_u95 / Z95}
    return measured_with_errors(
        volume, "m³", "the catch tank's rise between calm averages, with what was pumped out", errors
    )


def _of_the_discharge(q: Measured, found: Findings, tank: Tank) -> tuple[dict[str, Outcome], dict[str, Difference]]:
    height, values = found.measured("incident_height_at_toe") or found.measured("incident_height"), dict[str, Outcome]()
    theory = found.details.get("theory")
    if height:
        relative = q * (tank.gravity * height**3) ** -0.5
        values["relative_discharge"] = relative.measured("1", "with the incident height at the toe")
    if tank.structure and tank.structure.kind == "barrier" and (freeboard := crest_freeboard(tank)):
        values["power"] = (q * (tank.density * tank.gravity * freeboard)).measured("W/m", "ρ g Rc q")
    models = theory.models.values() if theory else ()
    predicted = next((model.discharge for model in models if model.valid and model.discharge), None)
    if not predicted:
        return values, {}
    band = predicted * (DISCHARGE_SCATTER_FACTOR - 1 if q.value > predicted else 1 - 1 / DISCHARGE_SCATTER_FACTOR)
    u95 = float(np.hypot(q.u95, band))
    return values, {
        "differences.discharge": Difference(predicted, q.value - predicted, u95, abs(q.value - predicted) <= u95)
    }


def _of_the_events(sizes: np.ndarray, catch: Catch, waves: float | None) -> tuple[dict[str, Outcome], dict[str, Any]]:
    if not sizes.size:
        return {"largest": Unmeasured("", "The level rose, but by no step that stands out from the noise.")}, {}
    errors = {
        "noise": np.sqrt(2) * catch.noise,
        "sloshing": 0.012 * sizes.max(),
        "gain": sizes.max() * catch.gain_u95 / Z95,
    }
    values: dict[str, Outcome] = {
        "largest": measured_with_errors(sizes.max(), "m³", "the largest step of a monotone fit", errors)
    }
    if waves:
        method = "events over waves; smaller ones than can be seen are not counted"
        values["share_of_waves"] = measured_with_errors(
            sizes.size / waves, "1", method, {"scatter": np.sqrt(sizes.size) / waves}
        )
    if sizes.size < FEWEST_FOR_A_SHAPE:
        return values, {}
    shape = weibull_shape(sizes)
    return values, {
        "weibull_shape": shape,
        "expected_largest": expected_largest_volume(float(sizes.mean()), sizes.size, shape),
    }


def _none(volume: Measured, smallest: float, per_second: float | None) -> Findings:
    limit = max(volume.value + volume.u95, smallest)
    rate = f", or {limit * per_second:.2g} m³/s per metre" if per_second else ""
    why = Unmeasured("no_overtopping", f"No overtopping could be seen. It was under {1000 * limit:.2g} L{rate}.")
    limits = {"events": 0, "volume_limit": limit, "discharge_limit": per_second and limit * per_second}
    return Findings(dict.fromkeys(("volume", "discharge", "largest"), why), limits)


def measure_overtopping(
    record: Record, found: Findings, tank: Tank, settings: AnalysisSettings, calibration: Calibrations | None
) -> Findings:
    """With a window that the user gives, only what comes over within it counts."""
    assert tank.overtopping
    try:
        catch, notices = catch_of(record, tank, calibration)
    except InputError as problem:
        return Findings(dict.fromkeys(("volume", "discharge"), Unmeasured("catch_tank", str(problem))))
    window: Window = settings.window or (record.start, record.start + record.samples / record.rate)
    part = slice(*(int(np.clip(round((time - record.start) * record.rate), 0, record.samples)) for time in window))
    waves = found.measured("period")
    period = waves.value * (1.0 if found.kind == "regular" else 0.85) if waves else None
    steps = steps_in(
        catch.smooth, catch.samples, min(catch.samples * 1.2, 0.6 * (period or np.inf) * record.rate), catch.noise
    )
    volume, inside = _total(catch, steps, part, record.rate), (steps.at >= part.start) & (steps.at < part.stop)
    acting = (window[1] - window[0], 0.0) if settings.window else _acting(found)
    per_second = acting and 1 / (tank.overtopping.chute * acting[0])
    drawn = PlotData(record.time, catch.volume - catch.smooth[0], record.time, steps.level - catch.smooth[0])
    details: dict[str, Any] = {"smallest": steps.smallest, "duration": acting and acting[0], "_drawn": drawn}
    if volume.value <= max(volume.u95, steps.smallest):
        return _none(volume, steps.smallest, per_second) | Findings(details=details, warnings=notices)
    sizes, mean_period = (
        steps.sizes[inside],
        next((p.period_mean for p in found.probes.values() if p.period_mean), None),
    )
    values, more = _of_the_events(sizes, catch, acting[0] / mean_period if acting and mean_period else None)
    details |= more | {
        "events": sizes.size,
        "volumes": tuple(sizes.tolist()),
        "times": tuple(record.time[steps.at[inside]].tolist()),
    }
    if not (acting and per_second):
        why = Unmeasured(
            "no_duration", "A discharge needs the time for which the waves acted. Add a probe, or give --window."
        )
        return Findings(values | {"volume": volume, "discharge": why}, details, notices)
    # Another sea with the same spectrum would bring other volumes. This is the scatter of resampling them.
    chance = float(np.linalg.norm(sizes) / sizes.sum()) if sizes.size and found.kind != "regular" else 0.0
    method = f"the volume over the chute's width and the {acting[0]:.0f} s for which the waves acted"
    shares = error_term("duration", acting[1] / acting[0]) + error_term("events", chance)
    q = (volume * per_second * (1 + shares)).measured("m³/s/m", method)
    derived, against_theory = _of_the_discharge(q, found, tank)
    details |= against_theory
    few = Notice(
        "few_events", f"Only {sizes.size} waves came over, so the discharge is unsure. Run the sea for longer."
    )
    notices += [few] * (0 < sizes.size < FEWEST_FOR_A_SHAPE and found.kind != "regular")
    return Findings(values | derived | {"volume": volume, "discharge": q}, details, notices)
