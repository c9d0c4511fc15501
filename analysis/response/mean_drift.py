"""A channel's mean in the waves, such as a drift force, and the drift force that follows from momentum."""

from itertools import pairwise

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.geometry import body_width, ends_at_a_wall, obstacle_span
from ...theory import celerity, group_velocity
from ..probes.traces import Window
from ..results.findings import NOT_APPLICABLE, Findings
from ..signal.time_series import detrend
from ..signal.uncertainty import Z95, Outcome, Uncertain, Unmeasured, error_term
from ..waves.fourier import SCATTER_GROUPS
from .signals import ChannelSignal, during


def _block_means(signal: ChannelSignal, window: Window, period: float) -> Floats:
    """Return the means over some blocks of whole periods. A block with a gap would be biased, and is left out."""
    count = int((window[1] - window[0]) / period + 0.05)
    edges = window[0] + period * np.unique(np.linspace(0, count, min(count, SCATTER_GROUPS) + 1).round())
    samples = np.where(signal.lost, np.nan, signal.samples())
    blocks = (samples[signal.clock.part(block)] for block in pairwise(edges))
    means = np.array([block.mean() for block in blocks if block.size])
    return means[np.isfinite(means)]


def _zero_drift(calm_means: Floats, calm: Window, seconds: float) -> Uncertain:
    """Return how far the zero has moved after these `seconds`. It is zero unless the calm shows a steady drift."""
    count = calm_means.size
    if count < 4:
        return Uncertain(0.0)
    time = (np.arange(count) - (count - 1) / 2) * (calm[1] - calm[0]) / count
    slope = float(time @ calm_means / (time @ time))
    slope_error = float(np.linalg.norm(detrend(calm_means)) / np.sqrt((count - 2) * (time @ time)))
    if abs(slope) <= 4 * slope_error:
        return error_term("drift", slope / 3 * seconds)
    return (slope + error_term("drift", np.hypot(slope / 3, slope_error))) * seconds


def mean_in_waves(signal: ChannelSignal, window: Window, calm: Window, period: float) -> Outcome:
    """Return the mean in the window, less that in the `calm` start. The zero may wander on as it does in the calm."""
    if any(term.order < 0 for term in signal.terms):
        return NOT_APPLICABLE  # An integral has no mean.
    wave_means = _block_means(signal, window, period)
    calm_means = _block_means(signal, calm, period)
    if min(wave_means.size, calm_means.size) < 2:
        cause = "A mean needs two whole periods of calm water at the start of the record, and two of waves."
        return Unmeasured("", f"{cause} Start recording before the waves.")
    scatter = error_term("scatter", wave_means.std(ddof=1) / np.sqrt(wave_means.size), freedom=wave_means.size - 1)
    zero = calm_means.mean() + error_term("zero", calm_means.std(ddof=1))
    drift = _zero_drift(calm_means, calm, float(np.mean(window) - np.mean(calm)))
    mean = (wave_means.mean() + scatter - zero - drift) * (1 + error_term("gain", signal.gain_u95 / Z95))
    method = f"mean {during(window)}, less that of the calm start"
    return mean.measured(signal.unit.symbol, f"{method} and its drift" if drift.value else method)


def drift_by_momentum(findings: Findings, tank: Tank) -> dict[str, Outcome]:
    """Return the drift force ½ ρ g a² b (cg/c)(1 + Kr² - Kt²) on a section of width b (Longuet-Higgins, 1977).

    It holds for regular waves in still water over a level bed, on a section that fills the width of the flume.
    """
    width = body_width(tank)
    fills_the_flume = width and width >= 0.9 * (tank.width or 0)
    on_level_bed = tank.structure and obstacle_span(tank) == tank.structure.faces
    if findings.kind != "regular" or tank.current or not (fills_the_flume and on_level_bed):
        return {}
    period, height, kr = (findings.measured(name) for name in ("period", "incident_height", "kr"))
    kt = Uncertain(0.0) if ends_at_a_wall(tank) else findings.measured("kt")
    if not (width and period and height and kr and kt):
        return {}
    group_speed = group_velocity(period.value, tank.depth, gravity=tank.gravity)
    phase_speed = celerity(period.value, tank.depth, gravity=tank.gravity)
    energy = height**2 * (tank.density * tank.gravity / 8)
    force = energy * (1 + kr**2 - kt**2) * (width * group_speed / phase_speed)
    return {"mean_by_momentum": force.measured("N", "momentum: ½ρg a² b (cg/c)(1 + Kr² - Kt²), from the probes")}
