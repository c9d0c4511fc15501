"""Coastal structures, as their models need them. Lengths are metres, and a `freeboard` is above still water.

The shape of a flume's bed and of what stands in it, as the transmission models need it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np

from ...plumbing import InputError, require_finite, require_positive


@dataclass(frozen=True)
class PorousBlock:
    """A block with upright faces, through the whole depth. `laminar` and `turbulent` are its two drag constants."""

    length: float
    porosity: float
    grain: float
    wall_behind: bool = False
    laminar: float = 1000.0
    turbulent: float = 2.8


@dataclass(frozen=True)
class Mound:
    """`length` is that of the crest, and a `slope` of 2 is 1:2."""

    length: float
    freeboard: float
    slope: float
    permeable: bool = True
    roughness: float = 1.0


@dataclass(frozen=True)
class VerticalWall:
    """An upright one."""

    freeboard: float


@dataclass(frozen=True)
class ConverterRamp:
    """That of a floating converter, which the waves run over. It is on a barrier."""

    freeboard: float
    density: float


@dataclass(frozen=True)
class Canopy:
    """`stems` per m², between the heights `base` and `top` above the bed, from x = `start` on."""

    start: float
    length: float
    base: float
    top: float
    stems: float
    stem_width: float
    drag: float = 1.0


@dataclass(frozen=True)
class Breakwater:
    """Seen from above: at `x`, between the `ends` in y, or with a `gap` there.

    With a `draft`, it is a fixed box of this `length`, whose exact solution gives the reflection and the transmission.
    `probes` are the places to predict for.
    """

    x: float
    ends: tuple[float, float]
    gap: bool = False
    reflection: float = 1.0
    transmission: float = 0.0
    draft: float | None = None
    length: float = 0.0
    probes: tuple[tuple[str, float, float], ...] = ()


CoastalStructure = PorousBlock | Mound | VerticalWall | ConverterRamp | Canopy | Breakwater


if TYPE_CHECKING:
    pass
    from .sections.body import Section


@dataclass(frozen=True)
class Obstacle:
    """A bed of points (x, water depth), straight between them and level beyond, and at most one fixed barrier.

    Two points at one x make a vertical face. `lid` is the barrier's front x, back x and draft. Metres. A `section`
    is a structure of any outline. Beside a `lid`, it is that same barrier. A `coastal` structure has models of its own.
    """

    points: tuple[tuple[float, float], ...]
    lid: tuple[float, float, float] | None = None
    section: "Section | None" = None
    coastal: "CoastalStructure | None" = None

    def __post_init__(self) -> None:
        if not self.points or np.shape(self.points)[1:] != (2,):
            raise InputError("Give the bed as one or more points (x, water depth).")
        require_positive("depth", [depth for _, depth in self.points])
        if (np.diff(require_finite("position", [x for x, _ in self.points])) < 0).any():
            raise InputError("The bed's points are out of order. List them in order of increasing x.")
        if self.lid:
            front, back, draft = self.lid
            require_positive("length", back - front, or_zero=True)
            water = min(self.depth_at(front), self.depth_at(back), *(h for x, h in self.points if front <= x <= back))
            if require_positive("draft", draft) >= water:
                cause = f"A barrier with a draft of {draft:g} m reaches the bed in {water:g} m of water."
                raise InputError(f"{cause} Give a smaller draft.")

    @classmethod
    def bed(cls, points: Sequence[Sequence[float]]) -> Self:
        """Any profile."""
        require_finite("bed", [value for point in points for value in point])
        return cls(tuple(tuple(map(float, point)) for point in points))  # type: ignore[arg-type]

    @classmethod
    def step(cls, depth: float, height: float, x: float = 0.0) -> Self:
        """A shelf from x onwards; a negative `height` steps down."""
        return cls(((x, depth), (x, _over(depth, height, "step"))))

    @classmethod
    def block(cls, depth: float, height: float, length: float, x: float = 0.0) -> Self:
        """A rectangle on the bed, centred on x; a negative `height` is a trench."""
        half, over = float(require_positive("length", length, or_zero=True)) / 2, _over(depth, height, "block")
        return cls(((x - half, depth), (x - half, over), (x + half, over), (x + half, depth)))

    @classmethod
    def barrier(cls, depth: float, draft: float, length: float, x: float = 0.0) -> Self:
        """A fixed rectangle through the surface, centred on x."""
        return cls(((x, depth),), (x - length / 2, x + length / 2, draft))

    def depth_at(self, x: float) -> float:
        """The water's depth down to the bed."""
        return float(np.interp(x, *np.transpose(self.points)))

    @property
    def faces(self) -> list[tuple[float, float, float]]:
        """x, depth before and depth behind, of each vertical face in the bed."""
        return [(x1, h1, h2) for (x1, h1), (x2, h2) in pairwise(self.points) if x1 == x2 and h1 != h2]

    @property
    def shape(self) -> str:
        """`level`, `step`, `block` or `barrier` where it is exactly that, else `section`, `coastal` or `profile`."""
        if (self.section or self.coastal) and not self.lid:
            return "section" if self.section else "coastal"
        if any(x1 != x2 and h1 != h2 for (x1, h1), (x2, h2) in pairwise(self.points)):
            return "profile"
        shapes = {0: "barrier"} if self.lid else {0: "level", 1: "step", 2: "block"}
        return shapes.get(len(self.faces), "profile")

    @property
    def depths(self) -> tuple[float, float, float]:
        """Before the obstacle, over it (the least, or a trench's greatest) and behind it."""
        over = self.faces[0][2] if self.shape in ("step", "block") else min(depth for _, depth in self.points)
        return self.points[0][1], over, self.points[-1][1]


def _over(depth: float, height: float, kind: str) -> float:
    if require_finite("height", height) >= require_positive("depth", depth):
        cause = f"A {kind} {height:g} m high in {depth:g} m of water lets no wave pass."
        raise InputError(f"{cause} Give a smaller height.")
    return depth - height
