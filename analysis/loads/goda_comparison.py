"""The loads on a wall beside those by Goda (1974). `theory/obstacles/wall_pressures.py` has the formula."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import crest_freeboard, depth_at_toe, foreshore_span, reflector_positions
from ...theory import breaking_height, goda, shoaling
from ...theory.obstacles.overtopping import is_impulsive
from ...theory.obstacles.wall_pressures import (
    BREAKER_DISTANCE_RATIO,
    DESIGN_HEIGHT_RATIO,
    GodaPressures,
    highest_wave_in_surf,
)
from ..probes.arrays import SHOALING_ERROR
from ..results.findings import Findings
from ..results.walls import GodaLoads
from ..signal.uncertainty import Z95, Measured, Outcome, Uncertain, Unmeasured, error_term
from ..waves.theory_comparison import difference_from_theory

# On a level bed, a sea does not break onto a wall in water that is more than this many times as deep as it is high.
MIN_PULSATING_DEPTH_RATIO = 4.0
# This is the standard uncertainty of the height to which breaking limits a sea, as a share of that height.
SURF_HEIGHT_ERROR = 0.1
# The waves are taken as head on unless they are known to come from more than this many degrees to the side.
MIN_OBLIQUE_DEGREES = 5.0
_LOADS = ("force", "moment")


class _DesignWave(NamedTuple):
    """The formula's wave. `significant` is H1/3 (m) at the wall, and `spectral_period` is Tm-1,0 (s)."""

    height: Uncertain
    period: Uncertain
    significant: float
    spectral_period: float
    limited_by_breaking: bool = False


def _not_compared(cause: str) -> Unmeasured:
    return Unmeasured("", f"The loads are not compared with Goda's formula, because {cause}.")


def _seaward_depth(tank: Tank, significant: float) -> float:
    """Return the depth hb (m) at five times H1/3 in front of the wall."""
    assert tank.structure
    return float(tank.bed_depth_at(tank.structure.x - BREAKER_DISTANCE_RATIO * significant))


def _regular_wave(findings: Findings, tank: Tank) -> _DesignWave | Unmeasured:
    height = findings.height_at_toe(tank)
    period = findings.measured("period")
    if not (isinstance(height, Measured) and period and findings.knows_incident_wave):
        return _not_compared("the height of the incident wave at the wall is not known")
    return _DesignWave(height, period, height.value / DESIGN_HEIGHT_RATIO, period.value)


def _highest_wave_of_sea(findings: Findings, tank: Tank) -> _DesignWave | Unmeasured:
    """Return 1.8 H1/3 at the wall, with T1/3. If the sea breaks before it, Goda's (1975) limit for the surf applies."""
    sea = findings.details.get("sea")
    at_probe = sea.incident_waves if sea else None
    spectrum = findings.spectrum_at_model
    if not (spectrum and at_probe):
        return _not_compared("the single incident waves are not known")
    waves = at_probe.at_toe or at_probe
    period = waves.period_significant
    depth = depth_at_toe(tank)
    growth = float(shoaling(period.value, waves.depth, depth, gravity=tank.gravity))
    significant = waves.height_significant * (growth + error_term("shoaling", SHOALING_ERROR * (growth - 1)))
    wave = _DesignWave(DESIGN_HEIGHT_RATIO * significant, period, significant.value, spectrum.te)
    breaks_on_foreshore = waves.depth > depth + 1e-6 and not (findings.has_reference and at_probe.at_toe)
    if not breaks_on_foreshore and wave.height.value <= breaking_height(period.value, depth, gravity=tank.gravity):
        return wave

    seaward_depth = _seaward_depth(tank, significant.value)
    slope = max(seaward_depth - depth, 0) / (BREAKER_DISTANCE_RATIO * significant.value)
    deep_water = tank.gravity * period.value**2
    deep_height = significant.value * float(shoaling(period.value, depth, deep_water, gravity=tank.gravity))
    limit = highest_wave_in_surf(deep_height, period.value, depth, seaward_depth, slope, tank.gravity)
    if limit >= wave.height.value:
        return wave
    return wave._replace(height=limit * (1 + error_term("breaking", SURF_HEIGHT_ERROR)), limited_by_breaking=True)


def _design_wave(findings: Findings, tank: Tank) -> _DesignWave | Unmeasured:
    """Return the wave to give the formula, or why the formula is not for this wall or this run."""
    if not (tank.structure and tank.structure.kind == "wall"):
        return _not_compared('that is for a [structure] of kind = "wall"')
    if reflector_positions(tank)[0] < tank.structure.x - 1e-6:
        return _not_compared("the bed in front of the wall is steeper than 1:10")
    if tank.current:
        return _not_compared("that is for waves with no current")
    if (crest_freeboard(tank) or 0) < 0:
        return _not_compared("the crest is under water")
    if findings.kind == "regular":
        return _regular_wave(findings, tank)
    if findings.kind == "irregular":
        return _highest_wave_of_sea(findings, tank)
    return _not_compared("that is for regular waves or a sea")


def _breaks_onto_wall(wave: _DesignWave, tank: Tank) -> bool:
    """Return whether the waves are impulsive by EurOtop (2018), which is where h²/(Hm0 Lm-1,0) is at most 0.23."""
    depth = depth_at_toe(tank)
    if not foreshore_span(tank) and depth > MIN_PULSATING_DEPTH_RATIO * wave.significant:
        return False
    return bool(is_impulsive(wave.significant, wave.spectral_period, depth, tank.gravity))


def _pressures(wave: _DesignWave, findings: Findings, tank: Tank) -> GodaPressures:
    """Return the formula's values for the wave, and then with the height, the period or the depth a little larger."""
    direction = findings.measured("direction")
    is_oblique = direction and MIN_OBLIQUE_DEGREES < abs(direction.value) < 90
    height = wave.height.value * np.array([1, 1.01, 1, 1])
    period = wave.period.value * np.array([1, 1, 1.01, 1])
    deeper = np.array([0, 0, 0, tank.uncertainty.depth / Z95])
    freeboard = crest_freeboard(tank)
    return goda(
        height,
        period,
        depth_at_toe(tank) + deeper,
        2 * height if freeboard is None else np.maximum(freeboard - deeper, 0),
        angle=direction.value if direction and is_oblique else 0.0,
        seaward_depth=_seaward_depth(tank, wave.significant) + deeper,
        density=tank.density,
        gravity=tank.gravity,
    )


def _with_errors(loads: np.ndarray, wave: _DesignWave) -> Uncertain:
    """Return one of the loads of `_pressures`, with the errors of the wave and of the depth."""
    by_height, by_period, by_depth = loads[1:] - loads[0]
    load = loads[0] + error_term("depth", by_depth, "of the flume")
    load += by_height / 0.01 * (wave.height / wave.height.value - 1)
    return load + by_period / 0.01 * (wave.period / wave.period.value - 1)


def without_goda(cause: str) -> Findings:
    """Return the findings of a wall whose loads cannot be set beside the formula's."""
    return Findings({f"{name}_ratio": _not_compared(cause) for name in _LOADS})


def compare_with_goda(peaks: Mapping[str, Outcome], has_impact: bool, findings: Findings, tank: Tank) -> Findings:
    """Return the formula's loads, and the measured `peaks` of the force and the moment against them.

    `has_impact` says whether the largest force was an impact.
    """
    wave = _design_wave(findings, tank)
    if isinstance(wave, Unmeasured):
        return Findings({f"{name}_ratio": wave for name in _LOADS}, {"impulsive": has_impact or None})
    impulsive = has_impact or _breaks_onto_wall(wave, tank)
    pressures = _pressures(wave, findings, tank)
    loads = GodaLoads(
        height=float(wave.height.value),
        period=float(wave.period.value),
        limited_by_breaking=wave.limited_by_breaking,
        freeboard=crest_freeboard(tank),
        valid=not impulsive,
        **{name: float(np.asarray(values)[0]) for name, values in pressures._asdict().items()},
    )
    result = Findings(details={"goda": loads, "impulsive": impulsive})
    if impulsive:
        sign = "the largest force is an impact" if has_impact else "h²/(Hm0 L) at the wall is at most 0.23"
        return result | without_goda(f"the waves are impulsive ({sign}), and the formula is not for impacts")

    for name in _LOADS:
        peak = peaks[name]
        if not isinstance(peak, Measured):
            result |= Findings({f"{name}_ratio": peak})
            continue
        predicted = _with_errors(getattr(pressures, name), wave)
        ratio = (peak / predicted).measured("1", f"the characteristic {name} over that by Goda (1974)")
        difference = difference_from_theory(peak, predicted.value, predicted.half_width)
        result |= Findings({f"{name}_ratio": ratio}, {f"differences.{name}": difference})
    return result
