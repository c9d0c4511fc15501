"""A channel's mean in the waves, such as a drift force, and the drift force that momentum gives."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.geometry import body_width, ends_at_a_wall, obstacle_span
from ...theory import celerity, group_velocity
from ..probes.traces import Window
from ..results.findings import NOT_APPLICABLE, Findings
from ..signal.uncertainty import Z95, Outcome, Uncertain, Unmeasured, measured_with_errors
from .signals import Signal

_MOST_BLOCKS = 10


def _blocks(signal: Signal, window: Window, period: float) -> Floats:
    """Means over up to ten stretches of whole periods. A stretch with a gap would be biased, and is left out."""
    count = int((window[1] - window[0]) / period + 0.05)
    edges = window[0] + period * np.unique(np.linspace(0, count, min(count, _MOST_BLOCKS) + 1).round())
    level, lost = signal.summed(), signal.lost
    parts = [signal.clock.part(pair) for pair in pairwise(edges)]
    return np.array([level[part].mean() for part in parts if not lost[part].any() and part.stop > part.start])


def _drift(before: Floats, calm: Window, seconds: float) -> tuple[float, float]:
    """How far the zero has moved this much later, if the calm shows a steady drift; and the error of that."""
    if before.size < 4:
        return 0.0, 0.0
    time = (np.arange(before.size) - (before.size - 1) / 2) * (calm[1] - calm[0]) / before.size
    slope = float(time @ before / (time @ time))
    error = float(np.linalg.norm(before - before.mean() - slope * time) / np.sqrt((before.size - 2) * (time @ time)))
    steady = abs(slope) > 4 * error
    return slope * seconds * steady, float(np.hypot(slope / 3, error * steady) * seconds)


def mean_in_waves(signal: Signal, window: Window, calm: Window, period: float) -> Outcome:
    """From the zero of the `calm` start. That zero may wander on by as much as it does there."""
    if any(term.order < 0 for term in signal.terms):
        return NOT_APPLICABLE  # an integral has none
    during, before = _blocks(signal, window, period), _blocks(signal, calm, period)
    if min(during.size, before.size) < 2:
        cause = "A mean needs two whole periods of calm water at the start of the record, and two of waves."
        return Unmeasured("", f"{cause} Start recording before the waves.")
    drift, unsure = _drift(before, calm, float(np.mean(window) - np.mean(calm)))
    mean, gain = float(during.mean() - before.mean()) - drift, max(term.trace.gain_u95 for term in signal.terms)
    errors = {
        "scatter": float(during.std(ddof=1) / np.sqrt(during.size)),
        "zero": float(before.std(ddof=1)),
        "drift": unsure,
    }
    method = "mean from {:.1f} to {:.1f} s, less that of the calm start".format(*window) + " and its drift" * bool(
        drift
    )
    return measured_with_errors(
        mean, signal.unit.symbol, method, errors | {"gain": abs(mean) * gain / Z95}, during.size - 1
    )


def drift_by_momentum(found: Findings, tank: Tank) -> Mapping[str, Outcome]:
    """Return ½ ρ g a² b (cg/c)(1 + Kr² - Kt²), for regular waves on a section in still water over a level bed."""
    width = body_width(tank)
    period, height, kr = (found.measured(name) for name in ("period", "incident_height", "kr"))
    kt = Uncertain(0.0) if ends_at_a_wall(tank) else found.measured("kt")
    level = tank.structure and not tank.current and obstacle_span(tank) == tank.structure.faces
    fills_the_flume = width and width >= 0.9 * (tank.width or 0)
    if not (found.kind == "regular" and level and width and fills_the_flume and period and height and kr and kt):
        return {}
    water = {"depth": tank.depth, "gravity": tank.gravity}
    share = group_velocity(period.value, **water) / celerity(period.value, **water)
    force = height**2 * (1 + kr**2 - kt**2) * (tank.density * tank.gravity / 8 * width * share)
    return {"mean_by_momentum": force.measured("N", "momentum: ½ρg a² b (cg/c)(1 + Kr² - Kt²), from the probes")}
