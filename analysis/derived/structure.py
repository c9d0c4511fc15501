"""The numbers that a coastal structure's results are plotted against."""

from ...tank.setup.coastal import freeboard_of
from ...tank.setup.geometry import foreshore_of
from ...theory.obstacles.crests import iribarren
from ..methods.uncertainty import Z95, Measured, Outcome, combined
from ..prepare.run import Run
from ..results.draft import Draft


def derive(draft: Draft, run: Run) -> dict[str, Outcome]:
    """A mound's own Iribarren number takes the place of the foreshore's."""
    tank, period = run.tank, draft.values["period"]
    if (freeboard := freeboard_of(tank)) is None or not tank.structure:
        return {}
    height = draft.values.get("incident_height_at_toe" if foreshore_of(tank) else "incident_height")
    if not (isinstance(height, Measured) and isinstance(period, Measured)):
        return {"relative_freeboard": height} if height and not isinstance(height, Measured) else {}
    share, relative = height.u95 / Z95 / height.value, freeboard / height.value
    errors = {"height": abs(relative) * share, "depth": tank.uncertainty.depth / Z95 / height.value}
    method = f"the freeboard of {freeboard:.4g} m over the incident height at the toe"
    values: dict[str, Outcome] = {"relative_freeboard": combined(relative, "1", method, errors)}
    if slope := tank.structure.slope:
        xi = float(iribarren(slope, height.value, period.value, tank.gravity))
        errors = {"height": xi * share / 2, "period": xi * period.u95 / Z95 / period.value}
        values["iribarren"] = combined(xi, "1", f"tan α / √(H/L0), with the mound's slope of 1:{slope:g}", errors)
    return values
