"""The tables of the tank file that describe the structure in the flume, and its mass and mooring if it can move."""

from math import inf
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from .toml_table import NotNegative, Number, Positive, Switch, TomlTable, as_list, in_lower_case


class _Keys(NamedTuple):
    """The keys that one form of structure must have and may have, separated by spaces."""

    required: str = ""
    optional: str = ""


_KEYS_BY_FORM = {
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
    """The [structure] table. `x` (m) is the structure's centre, the edge of a step, or the face of a wall.

    Which other keys apply depends on the `kind`. They are described in docs/reference/tank-file.md.
    """

    model_config = ConfigDict(ser_json_inf_nan="constants")

    kind: Literal["block", "step", "barrier", "wall", "section", "porous", "mound", "vegetation", "breakwater", "other"]
    x: Number
    length: NotNegative | None = None
    height: Number | None = None
    draft: Positive | None = None
    bilge: NotNegative | None = None
    outline: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=600)] | None = None
    symmetric: Switch | None = None
    freeboard: NotNegative | None = None
    porosity: Annotated[_Fraction, Field(gt=0)] | None = None
    grain: Positive | None = None
    wall_behind: Switch | None = None
    laminar: NotNegative | None = None
    turbulent: NotNegative | None = None
    slope: Positive | None = None
    permeable: Switch | None = None
    roughness: Annotated[_Fraction, Field(gt=0)] | None = None
    stems: Positive | None = None
    stem_width: Positive | None = None
    drag: NotNegative | None = None
    base: NotNegative | None = None
    empty_damping: Number | None = None
    y: tuple[_NumberOrInfinity, _NumberOrInfinity] | None = None
    gap: Switch | None = None
    reflection: _Fraction | None = None
    transmission: _Fraction | None = None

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
        required = _KEYS_BY_FORM[form].required.split()
        allowed = required + _KEYS_BY_FORM[form].optional.split()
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
    for form, keys in _KEYS_BY_FORM.items():
        if form.startswith(kind):
            allowed += keys.required.split() + keys.optional.split()
    return [key for key in _kind_specific_keys() if key not in allowed]


class Body(TomlTable):
    """The [body] table, which makes the structure a rigid body that is `free` in some motions.

    `spring` and `damping` have one value each for surge, heave and pitch, and apply to the whole `width` (m).
    """

    width: Positive | None = None
    mass: Positive | None = None
    gravity_centre: Number | None = None
    gyration: Positive | None = None
    free: Annotated[tuple[Literal["surge", "heave", "pitch"], ...], BeforeValidator(as_list)] = ()
    spring: _SurgeHeavePitch = (0.0, 0.0, 0.0)
    damping: _SurgeHeavePitch = (0.0, 0.0, 0.0)
