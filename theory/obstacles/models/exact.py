"""The exact linear solution for any bed and a fixed barrier. `scattering.py` has the method."""

from ...waves.regime import MAX_STOKES_URSELL
from ..predictions import Case, Prediction

RANGE = f"small waves: no breaking, and an Ursell number under {MAX_STOKES_URSELL:g} at the shallowest point"


def predict(case: Case) -> Prediction | None:
    """Predict Kr, Kt and the elevation along the flume. A wave of unknown height is taken to be small."""
    shape = case.obstacle.shape
    if shape in ("section", "coastal"):
        return None
    depths = case.obstacle.depths
    least_depth = min(depths)
    return Prediction(
        place="over" if shape == "step" else "behind",
        valid=not (case.is_cnoidal_in(least_depth) or case.breaks_in(least_depth)),
        range=RANGE,
        kr=case.exact.kr,
        kt=case.exact.kt,
        wavelength_over=None if shape in ("level", "barrier") else case.wavelength(depths.over),
        elevation=case.exact.elevation,
    )
