"""The check of a depth that a run's label gave, against the waves that were measured."""

from ...tank.io.setup_labels import DEPTH_TOLERANCE_M, NOT_A_DEPTH_REMEDY, UnknownDepthError
from ...tank.setup.geometry import current_at
from ...theory import wavelength
from .result import Result

# A measured wavelength may differ from theory by this share, besides its uncertainty.
WAVELENGTH_MARGIN = 0.03


def check_labelled_depth(result: Result, unlabelled_depth: float) -> None:
    """Refuse a result whose wavelength shows that the tank file's depth was right, and that the label's was not."""
    tank = result.tank
    theory = result.theory
    measured = result.wavelength
    if not (theory and measured and abs(tank.depth - unlabelled_depth) > DEPTH_TOLERANCE_M):
        return
    other_depth = theory.depth + unlabelled_depth - tank.depth
    if other_depth <= 0:
        return
    by_label = theory.steep_wavelength or theory.wavelength
    linear = wavelength(theory.period, other_depth, current=current_at(tank, theory.depth), gravity=tank.gravity)
    by_tank_file = by_label * float(linear) / theory.wavelength
    misfit = abs(measured.value - by_label)
    if misfit > measured.u95 + WAVELENGTH_MARGIN * by_label and abs(measured.value - by_tank_file) < misfit / 2:
        raise UnknownDepthError(
            f"A label gives a depth of {tank.depth:g} m, but the measured wavelength fits the tank file's "
            f"{unlabelled_depth:g} m. Correct the label. {NOT_A_DEPTH_REMEDY}"
        )
