"""The exact linear solution, for any bed and a barrier."""

import numpy as np

from ...waves.regime import MAX_STOKES_URSELL, breaking_height, ursell_number
from ..predictions import Case, Prediction

RANGE = f"small waves: no breaking, and an Ursell number under {MAX_STOKES_URSELL:g} at the shallowest point"


def predict(case: Case) -> Prediction | None:
    """Without a height, the wave is taken to be small."""
    shape, (_, over, _) = case.obstacle.shape, case.obstacle.depths
    if shape in ("section", "coastal"):
        return None
    shallowest, valid = min(case.obstacle.depths), True
    if case.height:
        steep = ursell_number(case.height, 2 * np.pi / case.k(shallowest), shallowest) >= MAX_STOKES_URSELL
        valid = not steep and case.height < breaking_height(case.period, shallowest, gravity=case.gravity)
    return Prediction(
        place="over" if shape == "step" else "behind",
        valid=bool(valid),
        range=RANGE,
        kr=case.exact.kr,
        kt=case.exact.kt,
        wavelength_over=None if shape in ("level", "barrier") else 2 * np.pi / case.k(over),
        elevation=case.exact.elevation,
    )
