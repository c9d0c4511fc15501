"""The bed of a flume and what stands on it, as the models need them. Lengths are in metres."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from ...plumbing import InputError, require_finite, require_positive

if TYPE_CHECKING:
    from .sections.body import Section


@dataclass(frozen=True)
class PorousBlock:
    """A block with upright faces that fills the whole depth.

    `grain` is the size of its stones. `laminar` and `turbulent` are the two constants of its drag law.
    """

    length: float
    porosity: float
    grain: float
    wall_behind: bool = False
    laminar: float = 1000.0
    turbulent: float = 2.8


@dataclass(frozen=True)
class Mound:
    """A dike or a rubble mound, whose crest has this `length` and is `freeboard` above still water.

    A `slope` of 2 is 1:2. `roughness` is EurOtop's factor γf, which is 1 for a smooth slope.
    """

    length: float
    freeboard: float
    slope: float
    permeable: bool = True
    roughness: float = 1.0


@dataclass(frozen=True)
class VerticalWall:
    """An upright wall, whose crest is `freeboard` above still water."""

    freeboard: float


@dataclass(frozen=True)
class ConverterRamp:
    """The ramp of a floating converter, which stands on a barrier. `density` is that of the water (kg/m³)."""

    freeboard: float
    density: float


@dataclass(frozen=True)
class Canopy:
    """A field of vegetation that begins at x = `start`.

    It has this many `stems` in a square metre. They reach from `base` to `top` above the bed, and have the `drag`
    coefficient.
    """

    start: float
    length: float
    base: float
    top: float
    stems: float
    stem_width: float
    drag: float = 1.0


@dataclass(frozen=True)
class Breakwater:
    """A breakwater in a basin, which stands at `x` between two `ends` in y. With `gap`, that stretch is its opening.

    `reflection` and `transmission` are those of its cross-section. With a `draft`, it is a fixed box of this `length`,
    and the exact solution gives both instead. `probes` holds the name, x and y of each place to predict for.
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


class BedFace(NamedTuple):
    """A vertical face in the bed, and the water depths on its two sides."""

    x: float
    depth_before: float
    depth_behind: float


class ObstacleDepths(NamedTuple):
    """The water depths before an obstacle, over it and behind it."""

    before: float
    over: float
    behind: float


def _depth_over(depth: float, height: float, kind: str) -> float:
    """Return the depth of water over a step or a block, which must be submerged."""
    if require_finite("height", height) >= require_positive("depth", depth):
        raise InputError(
            f"A {kind} {height:g} m high in {depth:g} m of water lets no wave pass. Give a smaller height."
        )
    return depth - height


@dataclass(frozen=True)
class Obstacle:
    """The bed of a flume, with at most one structure. The waves come from low x.

    Make one with `Obstacle.step`, `Obstacle.block`, `Obstacle.barrier` or `Obstacle.bed`, and give it to `transmission`
    or to `scatter`.

    Attributes
    ----------
    points : tuple of (float, float)
        Points of the bed, each with its x and its water depth (m). The bed is straight between them and level beyond
        them. Two points at one x make a vertical face.
    lid : (float, float, float) or None
        Front x, back x and draft (m) of a fixed barrier through the surface.
    section : Section or None
        A structure of any outline. If there is a `lid` too, both describe the same barrier.
    coastal : CoastalStructure or None
        A coastal structure, which has models of its own.

    Examples
    --------
    >>> from wavetank.theory import Obstacle
    >>> block = Obstacle.block(depth=0.6, height=0.3, length=0.1)
    >>> block.shape, block.depth_at(0.0)
    ('block', 0.3)
    """

    points: tuple[tuple[float, float], ...]
    lid: tuple[float, float, float] | None = None
    section: "Section | None" = None
    coastal: CoastalStructure | None = None

    def __post_init__(self) -> None:
        if not self.points or np.shape(self.points)[1:] != (2,):
            raise InputError("Give the bed as one or more points (x, water depth).")
        require_positive("depth", [depth for _, depth in self.points])
        positions = require_finite("position", [x for x, _ in self.points])
        if (np.diff(positions) < 0).any():
            raise InputError("The bed's points are out of order. List them in order of increasing x.")
        if self.lid:
            self._check_barrier(*self.lid)

    def _check_barrier(self, front: float, back: float, draft: float) -> None:
        require_positive("length", back - front, or_zero=True)
        depths_below = [depth for x, depth in self.points if front <= x <= back]
        least_depth = min(self.depth_at(front), self.depth_at(back), *depths_below)
        if require_positive("draft", draft) >= least_depth:
            raise InputError(
                f"A barrier with a draft of {draft:g} m reaches the bed in {least_depth:g} m of water. "
                "Give a smaller draft."
            )

    @classmethod
    def bed(cls, points: Sequence[Sequence[float]]) -> Self:
        """Make a bed of any profile.

        Parameters
        ----------
        points : sequence of (float, float)
            The x and the water depth of each point (m), in order of increasing x.

        Returns
        -------
        Obstacle
            A bed that is straight between the points and level beyond them.
        """
        require_finite("bed", [value for point in points for value in point])
        return cls(tuple(tuple(map(float, point)) for point in points))  # type: ignore[arg-type]

    @classmethod
    def step(cls, depth: float, height: float, x: float = 0.0) -> Self:
        """Make a vertical step onto an endless shelf.

        Parameters
        ----------
        depth : float
            Water depth before the step (m).
        height : float
            Height of the step (m). A negative height steps down.
        x : float, optional
            Position of the face (m).

        Returns
        -------
        Obstacle
            The step.
        """
        return cls(((x, depth), (x, _depth_over(depth, height, "step"))))

    @classmethod
    def block(cls, depth: float, height: float, length: float, x: float = 0.0) -> Self:
        """Make a submerged rectangular block on the bed.

        Parameters
        ----------
        depth : float
            Water depth on both sides of the block (m).
        height : float
            Height of the block (m). A negative height makes a trench.
        length : float
            Length along the flume (m).
        x : float, optional
            Position of the centre (m).

        Returns
        -------
        Obstacle
            The block.
        """
        half_length = float(require_positive("length", length, or_zero=True)) / 2
        depth_over = _depth_over(depth, height, "block")
        front = x - half_length
        back = x + half_length
        return cls(((front, depth), (front, depth_over), (back, depth_over), (back, depth)))

    @classmethod
    def barrier(cls, depth: float, draft: float, length: float, x: float = 0.0) -> Self:
        """Make a fixed rectangular barrier through the surface, over a level bed.

        Parameters
        ----------
        depth : float
            Water depth (m).
        draft : float
            Depth of the barrier's underside below still water (m).
        length : float
            Length along the flume (m). Zero makes a thin plate.
        x : float, optional
            Position of the centre (m).

        Returns
        -------
        Obstacle
            The barrier.
        """
        return cls(((x, depth),), (x - length / 2, x + length / 2, draft))

    def depth_at(self, x: float) -> float:
        """Return the water depth from still water down to the bed.

        Parameters
        ----------
        x : float
            Position along the flume (m).

        Returns
        -------
        float
            Water depth (m).
        """
        return float(np.interp(x, *np.transpose(self.points)))

    @property
    def has_level_bed(self) -> bool:
        """Say whether the water depth is the same everywhere."""
        return len({depth for _, depth in self.points}) == 1

    @property
    def faces(self) -> list[BedFace]:
        """Return the vertical faces in the bed, in order of x."""
        return [BedFace(x1, h1, h2) for (x1, h1), (x2, h2) in pairwise(self.points) if x1 == x2 and h1 != h2]

    @property
    def shape(self) -> str:
        """Return `level`, `step`, `block` or `barrier` for exactly that, and else `section`, `coastal` or `profile`."""
        if self.section and not self.lid:
            return "section"
        if self.coastal and not self.lid:
            return "coastal"
        has_slope = any(x1 != x2 and h1 != h2 for (x1, h1), (x2, h2) in pairwise(self.points))
        if has_slope:
            return "profile"
        shape_by_face_count = {0: "barrier"} if self.lid else {0: "level", 1: "step", 2: "block"}
        return shape_by_face_count.get(len(self.faces), "profile")

    @property
    def depths(self) -> ObstacleDepths:
        """Return the water depths before, over and behind the obstacle (m). Over a profile, the least one is taken."""
        if self.shape in ("step", "block"):
            depth_over = self.faces[0].depth_behind
        else:
            depth_over = min(depth for _, depth in self.points)
        return ObstacleDepths(self.points[0][1], depth_over, self.points[-1][1])
