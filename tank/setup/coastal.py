"""The tank file's coastal structures, as theory needs them."""

from typing import Any

from ...theory.obstacles.coastal import (
    Breakwater,
    Canopy,
    CoastalStructure,
    ConverterRamp,
    Mound,
    PorousBlock,
    VerticalWall,
)
from .model import Tank


def depth_at_toe(tank: Tank) -> float:
    """In front of the structure; with none, the flume's."""
    bare = tank.model_copy(update={"structure": None})
    return float(bare.depth_at(tank.structure.faces[0] - 1e-9)) if tank.structure else tank.depth


def crest_freeboard(tank: Tank) -> float | None:
    """How high the crest is above still water, if the structure has one."""
    if not (structure := tank.structure) or structure.kind not in ("mound", "wall") or structure.height is None:
        return structure and structure.freeboard
    return round(structure.height - depth_at_toe(tank), 9)


def coastal_structure(tank: Tank) -> CoastalStructure | None:
    """None for any other structure."""
    if not (structure := tank.structure):
        return None

    def given(*keys: str) -> dict[str, Any]:
        return {key: value for key in keys if (value := getattr(structure, key)) is not None}

    if structure.kind == "porous":
        return PorousBlock(**given("length", "porosity", "grain", "wall_behind", "laminar", "turbulent"))
    if structure.kind == "vegetation":
        sizes = given("length", "stems", "stem_width", "drag")
        return Canopy(start=structure.faces[0], base=structure.base or 0.0, top=structure.height or 0.0, **sizes)
    if structure.y:
        own = given("reflection", "transmission", "gap", "draft", "length")
        probes = tuple((probe.name, probe.x, probe.y) for probe in tank.probes)
        return Breakwater(structure.x, structure.y, **own, probes=probes)
    if (freeboard := crest_freeboard(tank)) is None:
        return None
    if structure.kind == "mound":
        return Mound(freeboard=freeboard, **given("length", "slope", "permeable", "roughness"))
    return VerticalWall(freeboard) if structure.kind == "wall" else ConverterRamp(freeboard, tank.density)
