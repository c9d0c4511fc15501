"""The shape of a flume's bed and of what stands in it, as the transmission models need it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np

from ...plumbing import InputError, require_finite, require_positive

if TYPE_CHECKING:
    from .coastal import CoastalStructure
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
