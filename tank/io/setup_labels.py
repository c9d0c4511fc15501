"""The labels that change a run's set-up: the depth of the water, and the freeboard of a coastal structure."""

import re
from collections.abc import Mapping

from ...plumbing import InputError, Notice
from ..readers.text.numbers import parse_typed_number, unit_suffix
from ..setup.geometry import coastal_structure, depth_at_toe
from ..setup.model import Tank
from ..setup.tank_file import with_water
from ..setup.units import METRES_PER, split_unit

Labels = Mapping[str, str]
# No period (s) or length (m) of a test comes near this.
_LARGEST = 1e6
_DEPTH = re.compile(r"(?i:(still)?(water)?depth)|h")
_FREEBOARD = re.compile(r"(?i:(crest)?freeboard|rc)")
# Depths (m) that are closer than this differ only by their rounding.
DEPTH_TOLERANCE_M = 0.003
# A label that is this many times the tank file's depth is not in metres.
MOST_DEEPER = 5.0
NOT_A_DEPTH_REMEDY = (
    "If the label is not the depth of the water, give it another name, "
    "or analyse the run on its own with --tank, which sets the label aside."
)


class UnknownDepthError(InputError):
    """The sources of a run's depth disagree, so none of its values can be trusted."""

    @property
    def notice(self) -> Notice:
        """The warning for the run's row."""
        return Notice("depth_differs", str(self))


def label_value_si(label: str, text: str, units: Mapping[str, float]) -> float | None:
    """Return a label's value, or None if it is no number in one of these units, or far too large for any test."""
    unit = unit_suffix(text.strip()) or split_unit(label)[1]
    number = parse_typed_number(text.strip(), unit)
    if number is None or (unit and unit not in units):
        return None
    value = number * units[unit] if unit else number
    return round(value, 9) if abs(value) < _LARGEST else None


def _lengths(labels: Labels, names: re.Pattern[str]) -> dict[str, str]:
    """Return the labels of these names. One without a digit, such as `deep` or `n/a`, gives no length."""
    return {
        label: text
        for label, text in labels.items()
        if names.fullmatch(re.sub(r"[ _]", "", split_unit(label)[0])) and re.search(r"\d", text)
    }


def setup_labels(labels: Labels) -> dict[str, str]:
    """Return the labels that change how a run is analysed."""
    return _lengths(labels, _DEPTH) | _lengths(labels, _FREEBOARD)


def depths(labels: Labels) -> dict[str, float | None]:
    """Return the water's depth (m) by each label that gives it, and None for one that cannot be a depth."""
    found = {label: label_value_si(label, text, METRES_PER) for label, text in _lengths(labels, _DEPTH).items()}
    return {label: depth if depth and depth > 0 else None for label, depth in found.items()}


def freeboard(labels: Labels) -> float | None:
    """Return the crest's height (m) above still water, if a label gives it."""
    for label, text in _lengths(labels, _FREEBOARD).items():
        height = label_value_si(label, text, METRES_PER)
        if height is None:
            raise InputError(f"The label {label} is {text}, which cannot be a freeboard. Give a number, in metres.")
        return height
    return None


def _labelled_depth(tank: Tank, labels: Labels, stated: float | None) -> float | None:
    agreed = stated
    source = "the campaign file"
    for label, depth in depths(labels).items():
        if depth is None or depth > MOST_DEEPER * tank.depth:
            raise UnknownDepthError(
                f"The label {label} is {labels[label]}, which cannot be the depth in metres. "
                f"Put any other unit in the label's name, as in depth [cm]. {NOT_A_DEPTH_REMEDY}"
            )
        if agreed is None:
            agreed = depth
            source = f"the label {label}"
        elif abs(depth - agreed) > DEPTH_TOLERANCE_M:
            raise UnknownDepthError(
                f"The depth is {agreed:g} m by {source}, but {depth:g} m by the label {label}. "
                f"Correct one of them. {NOT_A_DEPTH_REMEDY}"
            )
    return agreed


def _at_labelled_depth(tank: Tank, labels: Labels, stated: float | None) -> Tank:
    """Return the tank at the depth that the labels give."""
    depth = _labelled_depth(tank, labels, stated)
    if stated or depth is None or abs(depth - tank.depth) <= DEPTH_TOLERANCE_M:
        return tank
    return with_water(tank, depth=depth)


def _with_labelled_crest(tank: Tank, labels: Labels) -> Tank:
    """Return the tank with the crest of its coastal structure at the freeboard that the labels give."""
    structure = tank.structure
    if not structure or structure.kind not in ("mound", "wall", "barrier"):
        return tank
    if not (tank.overtopping or coastal_structure(tank) or structure.kind == "wall"):
        return tank
    height = freeboard(labels)
    if height is None:
        return tank
    floats = structure.kind == "barrier"
    crest = {"freeboard": height} if floats else {"height": round(depth_at_toe(tank) + height, 9)}
    return with_water(tank, {"structure": structure.model_dump() | crest})


def apply_labels(tank: Tank, labels: Labels, stated_depth: float | None = None) -> Tank:
    """Return the tank with the depth and the crest that the labels give. `stated_depth` is a campaign file's."""
    return _with_labelled_crest(_at_labelled_depth(tank, labels, stated_depth), labels)
