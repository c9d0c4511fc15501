"""From a rotor file to its curves, its loads, its model in the tank, and a screening."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Notice, WithNotices, join_names, require_positive
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, to_jsonable
from ...tank import Tank
from ...tank.setup.tank_file import require_depth
from ...theory.rotor.elements import Rotor, steady
from .file import FlowTable, PolarUsed, RotorFile, read_rotor
from .loads import SiteLoads, element_notices, site_loads, turbine_in
from .model_scale import ModelRotor, in_the_tank
from .screening import Screening
from .screening import screen as screened
from .step import Transmitted, by_campaign, by_theory

USUAL_RATIOS = np.arange(1, 12.1, 0.5)
MODEL_LIMITS = (
    "These are predictions by quasi-steady blade-element momentum. They leave out dynamic stall, added mass, yaw, "
    "turbulence and blockage. The model has been checked against measurements in steady flow only."
)


@dataclass(frozen=True)
class SteadyPoint:
    """In a uniform, steady current. The last two are shares of the blade elements."""

    tsr: float
    cp: float
    ct: float
    no_induction: float
    beyond_polar: float


@dataclass(frozen=True, kw_only=True)
class RotorStudy:
    """What `rotor` finds. A part that was not asked for is None."""

    source: str
    polars: tuple[PolarUsed, ...]
    points: tuple[SteadyPoint, ...]
    loads: SiteLoads | None
    model: ModelRotor | None
    screening: Screening | None
    warnings: tuple[Notice, ...]
    _file: RotorFile = field(repr=False, metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """What `rotor --json` prints."""
        given = {"rotor": self._file.table.model_dump(), "flow": self._file.flow.model_dump()}
        return {"format": JSON_FORMAT, **to_jsonable(self), **to_jsonable(given)}


def _points(rotor: Rotor, tsr: Floats) -> WithNotices[tuple[SteadyPoint, ...]]:
    cp, ct, forces = steady(rotor, tsr)
    plain, beyond = forces.plain.mean(axis=1), forces.beyond.mean(axis=1)
    flagged = (plain > 0) | (beyond > 0)
    where = f"At a tip-speed ratio of {join_names(f'{each:g}' for each in tsr[flagged])}"
    notices = (
        element_notices(float(plain[flagged].mean()), float(beyond[flagged].mean()), where) if flagged.any() else []
    )
    return tuple(SteadyPoint(*each) for each in np.transpose([tsr, cp, ct, plain, beyond]).tolist()), notices


def _transmitted(flow: FlowTable, depth: float, campaign: PathLike | None) -> WithNotices[Transmitted]:
    if campaign and (flow.kt or not flow.height):
        raise InputError("--campaign gives the Kt of a wave. Give --period and --height with it, and no kt.")
    if not (flow.period and flow.height):
        return Transmitted(1.0, None, "there are no waves"), []
    if campaign:
        return by_campaign(Path(campaign), flow, depth, flow.period, flow.height)
    return by_theory(flow, depth, flow.period, flow.height)


def analyse_rotor(
    path: PathLike,
    tsr: ArrayLike | None = None,
    *,
    campaign: PathLike | None = None,
    tank: Tank | PathLike | None = None,
    screen: bool = False,
    **options: Any,
) -> RotorStudy:
    """Cp and Ct at each `tsr`; and the loads, if there is a flow. `options` are `pitch` and the keys of `[flow]`.

    A single `tsr` is also the one for the loads, unless `rpm` is given. With no speed at all, the best Cp decides.
    """
    ratios = USUAL_RATIOS if tsr is None else np.ravel(require_positive("tip-speed ratio", tsr, or_zero=True))
    if not ratios.size or ratios.max() > 100:
        raise InputError("Give one or more tip-speed ratios from 0 to 100. Most rotors work from 3 to 8.")
    has_flow = any(value is not None for key, value in options.items() if key != "pitch")
    one = {"tsr": float(ratios[0])} if ratios.size == 1 and options.get("rpm") is None else {}
    file, notices = read_rotor(Path(path), options | one)
    (points, more), flow = _points(file.rotor, ratios), file.flow
    notices, loads, model, screening = notices + more, None, None, None
    if flow.tsr is None and flow.rpm is None:
        flow = flow.model_copy(update={"tsr": max(points, key=lambda point: point.cp).tsr})
    if has_flow or campaign or tank or file.flow.model_fields_set - {"tsr"}:
        depth = turbine_in(file.rotor, flow).current.depth
        kt, of_the_step = _transmitted(flow, depth, campaign)
        loads, more = site_loads(file.rotor, flow, kt)
        notices, flume = notices + of_the_step + more, require_depth(tank) if tank else None
        if scale := flow.scale or kt.scale or (flume and (flow.depth_before or depth) / flume.depth):
            model, more = in_the_tank(file.rotor, flow, loads, scale, flume)
            notices += more
    if screen:
        screening, more = screened(file.rotor, flow, file.ranges)
        notices += more
    parts = {"points": points, "loads": loads, "model": model, "screening": screening}
    return RotorStudy(source=str(path), polars=file.polars, warnings=tuple(notices), _file=file, **parts)
