"""What a sloping bed does to the incident wave: its height at the structure's toe, and its Iribarren number."""

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import bed_depth, current_at, foreshore_of
from ...theory import breaking_height
from ..methods.uncertainty import Z95, Measured, Outcome, Unmeasured, combined
from ..prepare.run import Run
from ..probes.arrays import shoaling_factors
from ..results.draft import Draft

# Linear shoaling leaves out that waves grow more peaked, and lose energy to the bed. It is trusted to this share of
# the change that it makes (a standard uncertainty).
SHOALING_HOLDS = 0.15
# A sea's highest waves are about this many times its Hm0, and break first.
HIGHEST_IN_A_SEA = 1.8


def _errors(value: Measured, factor: float) -> dict[str, float]:
    return {source: factor * u95 / Z95 for source, u95 in value.budget.items()}


def _at_the_toe(draft: Draft, tank: Tank, height: Measured, period: float, here: float) -> Outcome:
    assert tank.structure
    toe = float(bed_depth(tank, tank.structure.faces[0] - 1e-9))
    limit = float(breaking_height(period, toe, gravity=tank.gravity))
    omega = 2 * np.pi / np.array(draft.periods or [period])
    depths = np.array([here, toe]) + np.array([[0], [min(tank.uncertainty.depth / Z95, toe)]])
    factor, deeper = (float(np.sqrt(np.mean(shoaling_factors(tank, omega, each)[:, 1] ** 2))) for each in depths)
    if np.isnan(factor):
        return Unmeasured("blocked", f"The current of {current_at(tank, toe):.2g} m/s blocks the waves before the toe.")
    if factor * height.value * (HIGHEST_IN_A_SEA if draft.kind == "irregular" else 1) > limit:
        cause = f"The waves break before they reach the toe of the structure, where the water is {toe:.3g} m deep."
        return Unmeasured("breaking", f"{cause} Remove the structure and measure the waves at the toe.")
    errors = _errors(height, factor) | {"shoaling": SHOALING_HOLDS * abs(factor - 1) * height.value}
    errors["depth"] = float(np.hypot(errors.get("depth", 0.0), (deeper - factor) * height.value))
    method = f"the incident height, converted by linear shoaling from a depth of {here:.3g} m to {toe:.3g} m"
    return combined(factor * height.value, "m", method, errors)


def _iribarren(slope: float, height: Measured, period: Measured, gravity: float) -> Measured:
    value = slope * period.value * np.sqrt(gravity / (2 * np.pi * height.value))
    errors = _errors(height, value / height.value / 2) | {"period": value * period.u95 / Z95 / period.value}
    method = f"tan α / √(H/L0), with the foreshore's slope of 1:{1 / slope:.3g}, the incident height and the period"
    return combined(value, "1", method, errors)


def derive(draft: Draft, run: Run) -> dict[str, Outcome]:
    """The values that only a sloping bed has."""
    tank, height, period = run.tank, draft.values["incident_height"], draft.values["period"]
    if not (foreshore := foreshore_of(tank)):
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
        values["iribarren"] = _iribarren(float(rising[-1]), height, period, tank.gravity)
    if ends_at_a_toe:
        values["incident_height_at_toe"] = _at_the_toe(draft, tank, height, period.value, run.incident_depth)
    return values
