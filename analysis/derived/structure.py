"""The numbers that a coastal structure's results are plotted against."""

from ...tank import Tank
from ...tank.setup.geometry import crest_freeboard
from ...theory.waves.regime import iribarren_number
from ..results.findings import Findings
from ..signal.uncertainty import Z95, Outcome, Unmeasured, error_term


def derive(findings: Findings, tank: Tank) -> dict[str, Outcome]:
    """Return the relative freeboard. A mound's own Iribarren number takes the place of the foreshore's."""
    freeboard = crest_freeboard(tank)
    height = findings.height_at_toe(tank)
    if freeboard is None or not tank.structure or height is None:
        return {}
    if isinstance(height, Unmeasured):
        return {"relative_freeboard": height}
    relative = (freeboard - error_term("depth", tank.uncertainty.depth / Z95, "of the flume")) / height
    method = f"the freeboard of {freeboard:.4g} m over the incident height at the toe"
    values: dict[str, Outcome] = {"relative_freeboard": relative.measured("1", method)}

    cotangent = tank.structure.slope
    period = findings.measured("period")
    if cotangent and period:
        number = iribarren_number(1 / cotangent, height, period, tank.gravity)
        values["iribarren"] = number.measured("1", f"tan α / √(H/L0), with the mound's slope of 1:{cotangent:g}")
    return values
