"""The tank file's structure, and the body that it is if it can move."""

from math import inf
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from .toml_table import NotNegative, Number, Positive, Switch, TomlTable

# For each kind: the keys that it needs, and those that it may have.
_KEYS = {
    "block": ("length height", ""),
    "step": ("height", ""),
    "barrier": ("length draft", "freeboard"),
    "wall": ("", "height"),
    "section": ("length draft", "bilge"),
    "section with an outline": ("outline", ""),
    "porous": ("length porosity grain", "wall_behind laminar turbulent"),
    "mound": ("length height slope", "permeable roughness"),
    "vegetation": ("length height stems stem_width", "drag base empty_damping"),
    "breakwater": ("y", "gap reflection transmission length draft"),
    "other": ("", "length height draft symmetric"),
}
_NAMES = {"porous": "porous block", "vegetation": "canopy"}
_IN_METRES = ("length", "height", "draft", "outline", "grain", "stem_width", "y")
_Share = Annotated[float, Field(strict=True, ge=0, le=1)]
_Endless = Annotated[float, Field(strict=True, allow_inf_nan=True)]
_ForEachMotion = tuple[NotNegative, NotNegative, NotNegative]


class Structure(TomlTable):
    """What stands in the flume. `x` is its centre; for a step, its edge; for a wall, its face."""

    kind: Literal["block", "step", "barrier", "wall", "section", "porous", "mound", "vegetation", "breakwater", "other"]
    x: Number
    length: NotNegative | None = None
    height: Number | None = None
    draft: Positive | None = None
    bilge: NotNegative | None = None
    outline: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=600)] | None = None
    symmetric: Switch | None = None
    freeboard: NotNegative | None = None
    porosity: Annotated[_Share, Field(gt=0)] | None = None
    grain: Positive | None = None
    wall_behind: Switch | None = None
    laminar: NotNegative | None = None
    turbulent: NotNegative | None = None
    slope: Positive | None = None
    permeable: Switch | None = None
    roughness: Annotated[_Share, Field(gt=0)] | None = None
    stems: Positive | None = None
    stem_width: Positive | None = None
    drag: NotNegative | None = None
    base: NotNegative | None = None
    empty_damping: Number | None = None
    y: tuple[_Endless, _Endless] | None = None
    gap: Switch | None = None
    reflection: _Share | None = None
    transmission: _Share | None = None

    model_config = ConfigDict(ser_json_inf_nan="constants")

    @field_validator("kind", mode="before")
    @classmethod
    def _in_any_case(cls, kind: Any) -> Any:
        return kind.strip().lower() if isinstance(kind, str) else kind

    @model_validator(mode="after")
    def _has_its_sizes(self) -> Self:
        if self.symmetric is not None and self.kind != "other":
            raise ValueError(f'the symmetry of a {self.kind} is known. Remove `symmetric`, or use kind = "other"')
        what = "section with an outline" if self.kind == "section" and self.outline else self.kind
        (needs, may_have), name = (keys.split() for keys in _KEYS[what]), _NAMES.get(what, what)
        for key in list(Structure.model_fields)[2:]:
            if key in needs and getattr(self, key) is None:
                raise ValueError(f"a {name} needs its {key}. Add {key} = ...{', in metres' * (key in _IN_METRES)}")
            if key not in (*needs, *may_have) and getattr(self, key) is not None:
                raise ValueError(f"a {name} has no {key}. Remove it, or choose another kind")
        if self.kind == "section" and self.length == 0:
            raise ValueError('a section needs a length above zero. For a thin plate, use kind = "barrier"')
        if self.bilge and self.bilge > min((self.length or 0) / 2, self.draft or 0):
            raise ValueError(
                "bilge is more than the draft, or than half the length. Give the corners' radius in metres"
            )
        return self

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.kind in ("porous", "vegetation") and not self.length:
            raise ValueError("its length is zero. Give it in metres, along the flume")
        if self.kind in ("mound", "vegetation", "wall") and self.height is not None and self.height <= (self.base or 0):
            raise ValueError("its height is not above its base. Give both in metres above the bed")
        if (self.grain or 0) > (self.length or 0) or (self.stems or 0) * (self.stem_width or 0) ** 2 > 4:
            raise ValueError("its grains or stems are too large to fit. Give their size in metres")
        if self.y and not (self.y[0] < self.y[1] and min(map(abs, self.y)) < inf):
            raise ValueError("y must rise, and have at least one end. Give y = [from, to], such as [-inf, 2.0]")
        if self.draft and (self.reflection is not None or self.transmission is not None):
            raise ValueError("with a draft, its reflection and transmission are calculated. Remove them, or the draft")
        if (self.reflection or 0) ** 2 + (self.transmission or 0) ** 2 > 1.001:
            raise ValueError("its reflection and transmission carry more energy than arrives. Give smaller ones")
        return self

    def covers_y(self, y: float) -> bool:
        """Whether a breakwater is there at this y."""
        return self.y is not None and (self.y[0] < y < self.y[1] if not self.gap else not self.y[0] <= y <= self.y[1])

    @property
    def faces(self) -> tuple[float, float]:
        """x of its front and of its back; of a mound, its toes."""
        half = (self.length or 0.0) / 2 + (self.slope or 0.0) * (self.height or 0.0)
        sides = [x for x, _ in self.outline] if self.outline else [-half, half]
        return self.x + min(sides), self.x + max(sides)


def inapplicable_keys(kind: str) -> list[str]:
    """Those that a structure of this kind cannot have."""
    own = " ".join(keys for name, both in _KEYS.items() if name.startswith(kind) for keys in both).split()
    return [key for key in list(Structure.model_fields)[2:] if key not in own]


class Body(TomlTable):
    """The [body] table. `spring` and `damping` are for surge, heave and pitch, over the whole `width`."""

    width: Positive | None = None
    mass: Positive | None = None
    gravity_centre: Number | None = None
    gyration: Positive | None = None
    free: Annotated[
        tuple[Literal["surge", "heave", "pitch"], ...],
        BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    ] = ()
    spring: _ForEachMotion = (0.0, 0.0, 0.0)
    damping: _ForEachMotion = (0.0, 0.0, 0.0)
