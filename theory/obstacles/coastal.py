"""Coastal structures, as their models need them. Lengths are metres, and a `freeboard` is above still water."""

from dataclasses import dataclass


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
