"""The tank file's structure, and the body that it is if it can move."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .table import NotNegative, Number, Positive, Switch, Table

_SIZES = ("length", "height", "draft", "bilge", "outline")
_NEEDS = {"block": ("length", "height"), "step": ("height",), "barrier": ("length", "draft"), "wall": ()}
_ForEachMotion = tuple[NotNegative, NotNegative, NotNegative]


class Structure(Table):
    """What stands in the flume. `x` is its centre; for a step, its edge; for a wall, its face."""

    kind: Literal["block", "step", "barrier", "wall", "section", "other"]
    x: Number
    length: NotNegative | None = None
    height: Number | None = None
    draft: Positive | None = None
    bilge: NotNegative | None = None
    outline: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3, max_length=600)] | None = None
    symmetric: Switch | None = None

    @field_validator("kind", mode="before")
    @classmethod
    def _in_any_case(cls, kind: Any) -> Any:
        return kind.strip().lower() if isinstance(kind, str) else kind

    @model_validator(mode="after")
    def _has_its_sizes(self) -> Self:
        if self.symmetric is not None and self.kind != "other":
            raise ValueError(f'the symmetry of a {self.kind} is known. Remove `symmetric`, or use kind = "other"')
        if self.kind == "section":
            what = "section with an outline" if self.outline else "section"
            needs, may_have = (("outline",), ()) if self.outline else (("length", "draft"), ("bilge",))
        else:
            what, needs, may_have = self.kind, _NEEDS.get(self.kind, ()), _SIZES[:3] * (self.kind == "other")
        for key in _SIZES:
            if key in needs and getattr(self, key) is None:
                raise ValueError(f"a {what} needs its {key}. Add {key} = ..., in metres")
            if key not in (*needs, *may_have) and getattr(self, key) is not None:
                raise ValueError(f"a {what} has no {key}. Remove it, or choose another kind")
        if self.kind == "section" and self.length == 0:
            raise ValueError('a section needs a length above zero. For a thin plate, use kind = "barrier"')
        if self.bilge and self.bilge > min((self.length or 0) / 2, self.draft or 0):
            raise ValueError(
                "bilge is more than the draft, or than half the length. Give the corners' radius in metres"
            )
        return self

    @property
    def faces(self) -> tuple[float, float]:
        """x of its front and of its back."""
        half = (self.length or 0.0) / 2
        sides = [x for x, _ in self.outline] if self.outline else [-half, half]
        return self.x + min(sides), self.x + max(sides)


class Body(Table):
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
