"""Linear potential theory for a section of any outline, fixed or floating, by a panel method."""

import numpy as np

from ...waves.regime import MAX_STOKES_URSELL, breaking_height, ursell_number
from ..predictions import Case, Prediction

# Beyond this pitch (degrees), viscosity rules the motion and potential theory is far off.
MOST_PITCH = 10.0
# The solution must keep its own checks to within this.
MOST_ERROR = 0.005
RANGE = (
    f"a level bed, small waves that do not break over the section, a pitch under {MOST_PITCH:g}°, and an outline that "
    "the panels can resolve"
)


def predict(case: Case) -> Prediction | None:
    """Kr and Kt include the waves that the section's motion makes. Without a height, the wave is taken to be small."""
    if not (section := case.obstacle.section):
        return None
    from ..sections.motions import solve_section  # which no other structure needs

    depth, level = case.obstacle.depth_at(section.x), len({depth for _, depth in case.obstacle.points}) == 1
    found, top = solve_section(section, depth, case.period, case.gravity), max(z for _, z in section.outline)
    valid = level and found.error < MOST_ERROR
    if height := case.height:
        valid &= np.degrees(abs(found.motion[2, 0]) * height / 2) < MOST_PITCH
        valid &= height < breaking_height(case.period, -top if top < 0 else depth, gravity=case.gravity)
        valid &= ursell_number(height, 2 * np.pi / case.k(depth), depth) < MAX_STOKES_URSELL
    return Prediction(
        place="behind",
        valid=bool(valid),
        range=RANGE,
        kr=float(abs(found.reflected[0])),
        kt=float(abs(found.transmitted[0])),
        elevation=(lambda x: found.elevations(x)[..., 0][()]) if level else None,
        _motions=found,
    )
