"""What a sloping bed does to the incident wave: its height at the structure's toe, and its Iribarren number."""

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import bed_depth, current_at, foreshore_span
from ...theory import breaking_height
from ..probes.arrays import shoaling_factors
from ..results.findings import Findings
from ..signal.uncertainty import Z95, Measured, Outcome, Unmeasured, error_term
from .structure import iribarren_number

# Linear shoaling leaves out that waves grow more peaked, and lose energy to the bed. It is trusted to this share of
# the change that it makes (a standard uncertainty).
SHOALING_HOLDS = 0.15
# A sea's highest waves are about this many times its Hm0, and break first.
HIGHEST_IN_A_SEA = 1.8


def _at_the_toe(found: Findings, tank: Tank, height: Measured, period: float) -> Outcome:
    assert tank.structure
    here = found.incident_depth(tank)
    toe = float(bed_depth(tank, tank.structure.faces[0] - 1e-9))
    limit = float(breaking_height(period, toe, gravity=tank.gravity))
    omega = 2 * np.pi / np.array(found.periods or [period])
    depths = np.array([here, toe]) + np.array([[0], [min(tank.uncertainty.depth / Z95, toe)]])
    factor, deeper = (float(np.sqrt(np.mean(shoaling_factors(tank, omega, each)[:, 1] ** 2))) for each in depths)
    if np.isnan(factor):
        return Unmeasured("blocked", f"The current of {current_at(tank, toe):.2g} m/s blocks the waves before the toe.")
    if factor * height.value * (HIGHEST_IN_A_SEA if found.kind == "irregular" else 1) > limit:
        cause = f"The waves break before they reach the toe of the structure, where the water is {toe:.3g} m deep."
        return Unmeasured("breaking", f"{cause} Remove the structure and measure the waves at the toe.")
    shoaling = (
        factor
        + error_term("shoaling", SHOALING_HOLDS * (factor - 1))
        + error_term("depth", factor - deeper, "of the flume")
    )
    method = f"the incident height, converted by linear shoaling from a depth of {here:.3g} m to {toe:.3g} m"
    return (shoaling * height).measured("m", method)


def derive(found: Findings, tank: Tank) -> dict[str, Outcome]:
    """The values that only a sloping bed has."""
    height, period = found.values["incident_height"], found.values["period"]
    if not (foreshore := foreshore_span(tank)):
        return {}
    ends_at_a_toe = tank.structure and foreshore[1] >= tank.structure.faces[0]
    names = ["iribarren", *["incident_height_at_toe"] * bool(ends_at_a_toe)]
    if not (isinstance(height, Measured) and isinstance(period, Measured)):
        why = period if isinstance(height, Measured) else height
        return dict.fromkeys(names, why)
    x = np.unique([*foreshore, *(x for x, _ in tank.bed if foreshore[0] < x < foreshore[1])])
    slopes = -np.diff(bed_depth(tank, x - 1e-9)) / np.diff(x)
    values: dict[str, Outcome] = {}
    if (rising := slopes[slopes > 1e-6]).size:
        slope = float(rising[-1])
        method = f"tan α / √(H/L0), with the foreshore's slope of 1:{1 / slope:.3g}, the incident height and the period"
        values["iribarren"] = iribarren_number(slope, height, period, tank.gravity).measured("1", method)
    if ends_at_a_toe:
        values["incident_height_at_toe"] = _at_the_toe(found, tank, height, period.value)
    return values
