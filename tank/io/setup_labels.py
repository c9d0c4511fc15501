"""The labels that change a run's set-up, which are the water depth and the freeboard of a coastal structure."""

import re
from collections.abc import Mapping

from ...plumbing import InputError, Notice
from ..readers.text.numbers import parse_typed_number, unit_suffix
from ..setup.geometry import coastal_structure, depth_at_toe
from ..setup.model import Tank
from ..setup.tank_file import with_water
from ..setup.units import METRES_PER, split_unit

Labels = Mapping[str, str]
# Depths that are closer than this differ only by their rounding.
DEPTH_TOLERANCE_M = 0.003
NOT_A_DEPTH_REMEDY = (
    "If the label is not the depth of the water, give it another name, "
    "or analyse the run on its own with --tank, which sets the label aside."
)
# No period (s) or length (m) of a test comes near this.
_MAX_LABEL_VALUE = 1e6
# A label that is more than this many times the tank file's depth is not in metres.
_MAX_DEPTH_RATIO = 5.0
# Only a small h is the depth, because a capital H is the wave height.
_DEPTH_LABEL = re.compile(r"(?i:(still)?(water)?depth)|h")
_FREEBOARD_LABEL = re.compile(r"(?i:(crest)?freeboard|rc)")


class UnknownDepthError(InputError):
    """The sources of a run's depth disagree, so none of its results can be trusted."""

    @property
    def notice(self) -> Notice:
        """The warning for the run's row in a campaign."""
        return Notice("depth_differs", str(self))


def label_value_si(label: str, text: str, units: Mapping[str, float]) -> float | None:
    """Return a label's value in SI units. The unit may be in the `text`, or in brackets in the `label`.

    The result is None if the text is not a number in one of the `units`, or if it is far too large for any test.
    """
    unit = unit_suffix(text.strip()) or split_unit(label)[1]
    number = parse_typed_number(text.strip(), unit)
    if number is None or (unit and unit not in units):
        return None
    value = number * units[unit] if unit else number
    return round(value, 9) if abs(value) < _MAX_LABEL_VALUE else None


def _numeric_labels(labels: Labels, name_pattern: re.Pattern[str]) -> dict[str, str]:
    """Return the labels whose names match. A text without a digit, such as `deep` or `n/a`, is left out."""
    selected = {}
    for label, text in labels.items():
        name = re.sub(r"[ _]", "", split_unit(label)[0])
        if name_pattern.fullmatch(name) and re.search(r"\d", text):
            selected[label] = text
    return selected


def setup_labels(labels: Labels) -> dict[str, str]:
    """Return the labels that change how a run is analysed."""
    return _numeric_labels(labels, _DEPTH_LABEL) | _numeric_labels(labels, _FREEBOARD_LABEL)


def _labelled_freeboard(labels: Labels) -> float | None:
    """Return the height (m) of the crest above still water, if a label gives it."""
    for label, text in _numeric_labels(labels, _FREEBOARD_LABEL).items():
        freeboard = label_value_si(label, text, METRES_PER)
        if freeboard is None:
            raise InputError(f"The label {label} is {text}, which cannot be a freeboard. Give a number, in metres.")
        return freeboard
    return None


def _agreed_depth(tank: Tank, labels: Labels, stated_depth: float | None) -> float | None:
    """Return the depth (m) on which the labels and the campaign file agree, or None if none of them gives one."""
    agreed_depth = stated_depth
    source = "the campaign file"
    for label, text in _numeric_labels(labels, _DEPTH_LABEL).items():
        depth = label_value_si(label, text, METRES_PER)
        if depth is None or depth <= 0 or depth > _MAX_DEPTH_RATIO * tank.depth:
            raise UnknownDepthError(
                f"The label {label} is {text}, which cannot be the depth in metres. "
                f"Put any other unit in the label's name, as in depth [cm]. {NOT_A_DEPTH_REMEDY}"
            )
        if agreed_depth is None:
            agreed_depth = depth
            source = f"the label {label}"
        elif abs(depth - agreed_depth) > DEPTH_TOLERANCE_M:
            raise UnknownDepthError(
                f"The depth is {agreed_depth:g} m by {source}, but {depth:g} m by the label {label}. "
                f"Correct one of them. {NOT_A_DEPTH_REMEDY}"
            )
    return agreed_depth


def _with_labelled_depth(tank: Tank, labels: Labels, stated_depth: float | None) -> Tank:
    depth = _agreed_depth(tank, labels, stated_depth)
    if stated_depth or depth is None or abs(depth - tank.depth) <= DEPTH_TOLERANCE_M:
        return tank
    return with_water(tank, depth=depth)


def _with_labelled_crest(tank: Tank, labels: Labels) -> Tank:
    structure = tank.structure
    if not structure or structure.kind not in ("mound", "wall", "barrier"):
        return tank
    if not (tank.overtopping or coastal_structure(tank) or structure.kind == "wall"):
        return tank
    freeboard = _labelled_freeboard(labels)
    if freeboard is None:
        return tank
    if structure.kind == "barrier":  # A barrier does not stand on the bed, so it has no height above it.
        crest = {"freeboard": freeboard}
    else:
        crest = {"height": round(depth_at_toe(tank) + freeboard, 9)}
    return with_water(tank, {"structure": structure.model_dump(exclude_unset=True) | crest})


def apply_labels(tank: Tank, labels: Labels, stated_depth: float | None = None) -> Tank:
    """Return the tank with the depth and the crest that the labels give.

    `stated_depth` (m) is the depth in a campaign file, which the tank already has. The labels must agree with it.
    """
    return _with_labelled_crest(_with_labelled_depth(tank, labels, stated_depth), labels)
