"""What a sloping bed does to the incident wave: its height at the structure's toe, and its Iribarren number."""

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import current_at, depth_at_toe, foreshore_span
from ...theory import breaking_height
from ...theory.waves.regime import iribarren_number
from ..probes.arrays import SHOALING_ERROR, foreshore_slope, shoaling_factors
from ..results.findings import Findings
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, error_term

# A sea's highest waves are about this many times its Hm0, and they break first.
MAX_HEIGHT_TO_HM0 = 1.8


def _height_at_toe(findings: Findings, tank: Tank, height: Measured, period: float) -> Outcome:
    """Return the incident height times the shoaling coefficient √(cg₁/cg₂), averaged over the spectrum."""
    probe_depth = findings.incident_depth(tank)
    toe_depth = depth_at_toe(tank)
    omega = 2 * np.pi / np.array(findings.periods or [period])

    def coefficient(added_depth: float) -> float:
        factors = shoaling_factors(tank, omega, np.array([probe_depth, toe_depth]) + added_depth)[:, 1]
        return float(np.sqrt(np.mean(factors**2)))

    factor = coefficient(0.0)
    if np.isnan(factor):
        current = current_at(tank, toe_depth)
        return Unmeasured("blocked", f"The current of {current:.2g} m/s blocks the waves before the toe.")
    highest = factor * height.value * (MAX_HEIGHT_TO_HM0 if findings.kind == "irregular" else 1)
    if highest > breaking_height(period, toe_depth, gravity=tank.gravity):
        cause = (
            f"The waves break before they reach the toe of the structure, where the water is {toe_depth:.3g} m deep."
        )
        return Unmeasured("breaking", f"{cause} Remove the structure and measure the waves at the toe.")

    if_deeper = coefficient(min(tank.uncertainty.depth / Z95, toe_depth))
    shoaling = factor + error_term("shoaling", SHOALING_ERROR * (factor - 1))
    shoaling += error_term("depth", factor - if_deeper, "of the flume")
    method = (
        f"the incident height, converted by linear shoaling from a depth of {probe_depth:.3g} m to {toe_depth:.3g} m"
    )
    return (shoaling * height).measured("m", method)


def derive(findings: Findings, tank: Tank) -> dict[str, Outcome]:
    """Return the values that only a sloping bed has."""
    foreshore = foreshore_span(tank)
    if not foreshore:
        return {}
    ends_at_a_toe = tank.structure and foreshore[1] >= tank.structure.faces[0]
    needs_height_at_toe = ends_at_a_toe and not findings.measured("incident_height_at_toe")
    names = ["iribarren", "incident_height_at_toe"] if needs_height_at_toe else ["iribarren"]
    height = findings.values["incident_height"]
    period = findings.values["period"]
    if isinstance(height, Unmeasured):
        return dict.fromkeys(names, height)
    if isinstance(period, Unmeasured):
        return dict.fromkeys(names, period)

    values: dict[str, Outcome] = {}
    slope = foreshore_slope(tank)
    if slope:
        method = f"tan α / √(H/L0), with the foreshore's slope of 1:{1 / slope:.3g}, the incident height and the period"
        values["iribarren"] = iribarren_number(slope, height, period, tank.gravity).measured("1", method)
    if needs_height_at_toe:
        values["incident_height_at_toe"] = _height_at_toe(findings, tank, height, period.value)
    return values
