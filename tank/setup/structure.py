"""The tables of the tank file that describe the structure in the flume, and its mass and mooring if it can move."""

from math import inf
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from .toml_table import NotNegative, Number, Positive, Switch, TomlTable, as_list, in_lower_case, setting


class _Keys(NamedTuple):
    """The keys that one form of structure must have and may have, separated by spaces."""

    required: str = ""
    optional: str = ""


KEYS_BY_FORM = {
    "block": _Keys("length height"),
    "step": _Keys("height"),
    "barrier": _Keys("length draft", optional="freeboard"),
    "wall": _Keys(optional="height"),
    "section": _Keys("length draft", optional="bilge"),
    "section with an outline": _Keys("outline"),
    "porous": _Keys("length porosity grain", optional="wall_behind laminar turbulent"),
    "mound": _Keys("length height slope", optional="permeable roughness"),
    "vegetation": _Keys("length height stems stem_width", optional="drag base empty_damping"),
    "breakwater": _Keys("y", optional="gap reflection transmission length draft"),
    "other": _Keys(optional="length height draft symmetric"),
}
_NAMES_IN_MESSAGES = {"porous": "porous block", "vegetation": "canopy"}
_KEYS_IN_METRES = ("length", "height", "draft", "outline", "grain", "stem_width", "y")
# Stems per square metre times the square of their width cannot be larger than this, or the width is not in metres.
_MAX_STEM_PACKING = 4

_Fraction = Annotated[float, Field(strict=True, ge=0, le=1)]
_NumberOrInfinity = Annotated[float, Field(strict=True, allow_inf_nan=True)]
_SurgeHeavePitch = tuple[NotNegative, NotNegative, NotNegative]


class Structure(TomlTable):
    """The [structure] table. Which keys apply besides `x` depends on the `kind`."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    kind: Literal[
        "block", "step", "barrier", "wall", "section", "porous", "mound", "vegetation", "breakwater", "other"
    ] = setting(
        "the kind of structure: a block stands on the bed, and a barrier is fixed and pierces the surface",
        more="A `wall` transmits no waves, and `other` has no theory to compare with. "
        "A `section` has [any outline](../methods/sections.md), fixed or floating. "
        "[Coastal structures](../methods/structures.md) explains the rest.",
    )
    x: Number = setting(
        "its centre, the edge of a step, or the face of a wall",
        unit="m",
        more="With an `outline`, it is the origin of that outline.",
    )
    length: NotNegative | None = setting(
        "its length along the flume",
        default=None,
        unit="m",
        more="It is 0 for a thin plate. For a mound, it is the length of the crest.",
    )
    height: Number | None = setting(
        "the height of its top above the bed",
        default=None,
        unit="m",
        more="It is negative for a trench or a step down.",
    )
    draft: Positive | None = setting(
        "its depth below still water",
        default=None,
        unit="m",
        more="A breakwater with a draft is a fixed floating box, whose exact solution gives its reflection and "
        "transmission.",
    )
    bilge: NotNegative | None = setting("the radius of the lower corners", default=None, unit="m")
    outline: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=600)] | None = setting(
        "x and z of each point, in place of the length and the draft",
        default=None,
        unit="m",
        more="See [a section of any shape](../methods/sections.md).",
    )
    symmetric: Switch | None = setting(
        "whether it is the same from both sides",
        default=None,
        more="[The reflection from the beach](../methods/wave-field.md#the-beachs-echo) can then be removed from "
        "Kr and Kt. Blocks and barriers on a level bed are always treated as symmetric.",
    )
    freeboard: NotNegative | None = setting("the height of its crest above still water", default=None, unit="m")
    porosity: Annotated[_Fraction, Field(gt=0)] | None = setting(
        "the share of its volume that is pores, between 0 and 1", default=None
    )
    grain: Positive | None = setting("the size of the grains", default=None, unit="m")
    wall_behind: Switch | None = setting("whether a wall closes its back", default=None)
    laminar: NotNegative | None = setting("the coefficient of laminar resistance", default=None, unset="1000")
    turbulent: NotNegative | None = setting("the coefficient of turbulent resistance", default=None, unset="2.8")
    slope: Positive | None = setting("the slope of its faces, as 2 for 1:2", default=None)
    permeable: Switch | None = setting("whether water passes through it", default=None, unset="true")
    roughness: Annotated[_Fraction, Field(gt=0)] | None = setting(
        "the roughness factor of its slope, up to 1", default=None, unset="1"
    )
    stems: Positive | None = setting("the number of stems on a square metre", default=None, unit="1/m²")
    stem_width: Positive | None = setting("the width of one stem", default=None, unit="m")
    drag: NotNegative | None = setting("the drag coefficient of a stem", default=None, unset="1")
    base: NotNegative | None = setting(
        "the height of the canopy's base above the bed", default=None, unit="m", unset="0"
    )
    empty_damping: Number | None = setting(
        "the damping of the flume without the canopy",
        default=None,
        unit="1/m",
        unset="theory's, if the flume has a width",
    )
    y: tuple[_NumberOrInfinity, _NumberOrInfinity] | None = setting(
        "where it starts and ends across the basin", default=None, unit="m", more="One end may be `-inf` or `inf`."
    )
    gap: Switch | None = setting("whether that stretch is the opening", default=None)
    reflection: _Fraction | None = setting("the reflection coefficient of its cross-section", default=None, unset="1")
    transmission: _Fraction | None = setting(
        "the transmission coefficient of its cross-section", default=None, unset="0"
    )

    @property
    def faces(self) -> tuple[float, float]:
        """The x (m) of the upstream and the downstream face. For a mound, these are its toes."""
        if self.outline:
            offsets = [x for x, _ in self.outline]
            return self.x + min(offsets), self.x + max(offsets)
        half_length = (self.length or 0.0) / 2 + (self.slope or 0.0) * (self.height or 0.0)
        return self.x - half_length, self.x + half_length

    def covers_y(self, y: float) -> bool:
        """Return whether a breakwater stands at this y (m). With `gap`, it stands outside the range `self.y`."""
        if self.y is None:
            return False
        start, end = self.y
        if self.gap:
            return not start <= y <= end
        return start < y < end

    @field_validator("kind", mode="before")
    @classmethod
    def _accept_any_case(cls, kind: Any) -> Any:
        return in_lower_case(kind)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.symmetric is not None and self.kind != "other":
            raise ValueError(f'the symmetry of a {self.kind} is known. Remove `symmetric`, or use kind = "other"')
        form = "section with an outline" if self.kind == "section" and self.outline else self.kind
        required = KEYS_BY_FORM[form].required.split()
        allowed = required + KEYS_BY_FORM[form].optional.split()
        name = _NAMES_IN_MESSAGES.get(form, form)
        for key in _kind_specific_keys():
            is_given = getattr(self, key) is not None
            if key in required and not is_given:
                unit = ", in metres" if key in _KEYS_IN_METRES else ""
                raise ValueError(f"a {name} needs its {key}. Add {key} = ...{unit}")
            if is_given and key not in allowed:
                raise ValueError(f"a {name} has no {key}. Remove it, or choose another kind")
        return self

    @model_validator(mode="after")
    def _check_dimensions(self) -> Self:
        length = self.length or 0
        if self.kind == "section" and self.length == 0:
            raise ValueError('a section needs a length above zero. For a thin plate, use kind = "barrier"')
        if self.bilge and self.bilge > min(length / 2, self.draft or 0):
            raise ValueError(
                "bilge is more than the draft, or than half the length. Give the corners' radius in metres"
            )
        if self.kind in ("porous", "vegetation") and not length:
            raise ValueError("its length is zero. Give it in metres, along the flume")
        if self.kind in ("mound", "vegetation", "wall") and self.height is not None and self.height <= (self.base or 0):
            raise ValueError("its height is not above its base. Give both in metres above the bed")
        stem_packing = (self.stems or 0) * (self.stem_width or 0) ** 2
        if (self.grain or 0) > length or stem_packing > _MAX_STEM_PACKING:
            raise ValueError("its grains or stems are too large to fit. Give their size in metres")
        return self

    @model_validator(mode="after")
    def _check_breakwater(self) -> Self:
        if self.y:
            start, end = self.y
            if not start < end or (start == -inf and end == inf):
                raise ValueError("y must rise, and have at least one end. Give y = [from, to], such as [-inf, 2.0]")
        if self.draft and (self.reflection is not None or self.transmission is not None):
            raise ValueError("with a draft, its reflection and transmission are calculated. Remove them, or the draft")
        outgoing_energy = (self.reflection or 0) ** 2 + (self.transmission or 0) ** 2
        if outgoing_energy > 1.001:
            raise ValueError("its reflection and transmission carry more energy than arrives. Give smaller ones")
        return self


def _kind_specific_keys() -> list[str]:
    return [key for key in Structure.model_fields if key not in ("kind", "x")]


def inapplicable_keys(kind: str) -> list[str]:
    """Return the keys that a structure of this kind cannot have."""
    allowed = []
    for form, keys in KEYS_BY_FORM.items():
        if form.startswith(kind):
            allowed += keys.required.split() + keys.optional.split()
    return [key for key in _kind_specific_keys() if key not in allowed]


class Body(TomlTable):
    """The [body] table, which makes the structure a rigid body that is `free` in some motions."""

    width: Positive | None = setting(
        "its width across the flume", default=None, unit="m", unset="the flume's width, or else 1"
    )
    mass: Positive | None = setting(
        "its mass",
        default=None,
        unit="kg",
        unset="that of the displaced water",
        more="If the two differ by over 2 %, you get the warning `mass_differs`.",
    )
    gravity_centre: Number | None = setting(
        "the z of the centre of gravity",
        default=None,
        unit="m",
        more="Pitch and moments are about this point or, without it, about still water at `x`.",
    )
    gyration: Positive | None = setting("the radius of gyration in pitch", default=None, unit="m")
    free: Annotated[tuple[Literal["surge", "heave", "pitch"], ...], BeforeValidator(as_list)] = setting(
        "the motions that are free: any of surge, heave and pitch", default=()
    )
    spring: _SurgeHeavePitch = setting(
        "the stiffness in surge and heave (N/m) and in pitch (N m/rad)",
        default=(0.0, 0.0, 0.0),
        more="It is that of the moorings and the power take-off, over the whole width.",
    )
    damping: _SurgeHeavePitch = setting(
        "the damping in surge and heave (N s/m) and in pitch (N m s/rad)",
        default=(0.0, 0.0, 0.0),
        more="It is that of the moorings and the power take-off, over the whole width.",
    )
