"""Linear potential theory for a section of any outline, fixed or floating. `sections/` has the panel method."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ....plumbing import Values
from ..predictions import Case, Prediction
from ..sections import MOTIONS

if TYPE_CHECKING:
    from ..sections.motions import SectionResponse

# Beyond this pitch, viscosity rules the motion, and potential theory is far off.
MAX_PITCH_DEGREES = 10.0
# The solution must pass its own checks of energy and symmetry to within this fraction.
MAX_SOLUTION_ERROR = 0.005
RANGE = (
    f"a level bed, small waves that do not break over the section, a pitch under {MAX_PITCH_DEGREES:g}°, and an "
    "outline that the panels can resolve"
)


def _elevation(response: "SectionResponse", x: Values) -> Values:
    """Return the complex elevation for a wave from the front."""
    return response.elevations(x)[..., 0][()]


def predict(case: Case) -> Prediction | None:
    """Predict Kr and Kt, with the waves that the section's motion makes. With no height, the wave counts as small."""
    section = case.obstacle.section
    if not section:
        return None
    # No other structure needs the panel method, so it is imported only here.
    from ..sections.motions import solve_section

    depth = case.obstacle.depth_at(section.x)
    response = solve_section(section, depth, case.period, case.gravity)
    amplitude = (case.height or 0.0) / 2
    pitch = np.degrees(abs(response.motion[MOTIONS.index("pitch"), 0]) * amplitude)
    least_depth = -section.top if section.top < 0 else depth
    valid = (
        case.obstacle.has_level_bed
        and response.error < MAX_SOLUTION_ERROR
        and pitch < MAX_PITCH_DEGREES
        and not case.breaks_in(least_depth)
        and not case.is_cnoidal_in(depth)
    )
    return Prediction(
        place="behind",
        valid=bool(valid),
        range=RANGE,
        kr=float(abs(response.reflected[0])),
        kt=float(abs(response.transmitted[0])),
        elevation=partial(_elevation, response) if case.obstacle.has_level_bed else None,
        section_response=response,
    )
