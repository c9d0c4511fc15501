"""The study of a rotor, step by step: its steady curves, its loads at a site, its model, and a screening."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Floats, InputError, Notice, WithNotices, join_names, require_positive
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, to_jsonable
from ...tank import Tank
from ...tank.setup.tank_file import require_depth
from ...theory.rotor.elements import Rotor, steady_performance
from .file import FlowTable, PolarSource, RotorFile, read_rotor
from .loads import SiteLoads, element_notices, place_turbine, site_loads
from .model_scale import ModelRotor, scale_rotor
from .screening import Screening, screen_inputs
from .step import StepTransmission, measured_kt, predict_kt

DEFAULT_TIP_SPEED_RATIOS = np.arange(1, 12.1, 0.5)
MODEL_LIMITS = (
    "These are predictions by quasi-steady blade-element momentum. They leave out dynamic stall, added mass, yaw, "
    "turbulence and blockage. The model has been checked against measurements in steady flow only."
)


@dataclass(frozen=True)
class SteadyPoint:
    """The power and thrust coefficients at one tip-speed ratio, in a uniform and steady current.

    `no_induction` and `beyond_polar` are the fractions of the blade elements that have no induction, and that leave
    their polar.
    """

    tsr: float
    cp: float
    ct: float
    no_induction: float
    beyond_polar: float


@dataclass(frozen=True, kw_only=True)
class RotorStudy:
    """The result of `analyse_rotor`. A part that was not asked for is None.

    Attributes
    ----------
    source, polars
        The rotor file, and the polars that were read.
    points
        Cp and Ct at each tip-speed ratio.
    loads
        The loads at the site.
    model
        The rotor and its loads in the tank.
    screening
        The effect of each input on each load.
    inputs
        All that the files and the options said.
    """

    source: str
    polars: tuple[PolarSource, ...]
    points: tuple[SteadyPoint, ...]
    loads: SiteLoads | None = None
    model: ModelRotor | None = None
    screening: Screening | None = None
    warnings: tuple[Notice, ...]
    inputs: RotorFile = field(repr=False, metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """Return the document that `wavetank rotor --json` prints."""
        settings = {"rotor": self.inputs.table.model_dump(), "flow": self.inputs.flow.model_dump()}
        return {"format": JSON_FORMAT, **to_jsonable(self), **to_jsonable(settings)}


def _steady_points(rotor: Rotor, tsr: Floats) -> WithNotices[tuple[SteadyPoint, ...]]:
    cp, ct, forces = steady_performance(rotor, tsr)
    no_induction = forces.no_induction.mean(axis=1)
    beyond_polar = forces.beyond_polar.mean(axis=1)
    points = tuple(SteadyPoint(*row) for row in np.column_stack([tsr, cp, ct, no_induction, beyond_polar]).tolist())
    is_flagged = (no_induction > 0) | (beyond_polar > 0)
    if not is_flagged.any():
        return points, []
    where = f"At a tip-speed ratio of {join_names(f'{ratio:g}' for ratio in tsr[is_flagged])}"
    notices = element_notices(float(no_induction[is_flagged].mean()), float(beyond_polar[is_flagged].mean()), where)
    return points, notices


def _step_kt(flow: FlowTable, depth: float, campaign: PathLike | None) -> WithNotices[StepTransmission]:
    if campaign and (flow.kt or not flow.height):
        raise InputError("--campaign gives the Kt of a wave. Give --period and --height with it, and no kt.")
    if not (flow.period and flow.height):
        return StepTransmission(1.0, None, "there are no waves"), []
    if campaign:
        return measured_kt(Path(campaign), flow, depth, flow.period, flow.height)
    return predict_kt(flow, depth, flow.period, flow.height)


def _with_loads(
    study: RotorStudy, flow: FlowTable, campaign: PathLike | None, tank: Tank | PathLike | None
) -> RotorStudy:
    """Add the loads at the site. Add the model too, if its scale is given or follows from the campaign or the tank."""
    rotor = study.inputs.rotor
    turbine = place_turbine(rotor, flow)
    depth = turbine.current.depth
    kt, step_notices = _step_kt(flow, depth, campaign)
    loads, load_notices = site_loads(turbine, flow, kt)
    study = replace(study, loads=loads, warnings=(*study.warnings, *step_notices, *load_notices))

    flume = require_depth(tank) if tank else None
    scale = flow.scale or kt.scale
    if flume and not scale:
        scale = (flow.depth_before or depth) / flume.depth
    if not scale:
        return study
    model, model_notices = scale_rotor(rotor, flow, loads, scale, flume)
    return replace(study, model=model, warnings=(*study.warnings, *model_notices))


def analyse_rotor(
    path: PathLike,
    tsr: ArrayLike | None = None,
    *,
    campaign: PathLike | None = None,
    tank: Tank | PathLike | None = None,
    screen: bool = False,
    **options: Any,
) -> RotorStudy:
    r"""Predict the power and the thrust of a tidal rotor, and its loads in a sheared current with waves.

    Each blade element is solved by momentum theory (Ning, 2014), with Prandtl's losses at the tip and the hub, and the
    correction of Buhl (2005). In waves, it meets the current and the orbital velocity at its own height (Rivera
    Camacho, 2022). `wavetank.theory.rotor` gives the equations.

    Parameters
    ----------
    path : path
        The rotor file. `wavetank init --example rotor` writes one.
    tsr : array_like, optional
        Tip-speed ratios for Cp and Ct. The default is from 1 to 12. A single ratio is also the one for the loads,
        unless `rpm` is given. With no speed at all, the loads are for the ratio with the best Cp.
    campaign : path, optional
        Folder of results from `wavetank batch`, which gives the measured Kt of a step before the rotor.
    tank : Tank or path, optional
        The tank for a model of the rotor. Its depth gives the scale, unless the option `scale` does.
    screen : bool, optional
        Whether to screen the period, the height, the depth and the current by the method of Morris (1991).
    **options
        The rotor's `pitch` (degrees), and keys of the file's table `[flow]`. The main ones are `depth` and `hub_height`
        (m), the `current` at the surface (m/s), and the waves' `period` (s) and `height` (m).

    Returns
    -------
    RotorStudy
        Cp and Ct in `points`. If there is a flow, `loads` has the thrust (N), the torque and the blade moment (N m).

    Notes
    -----
    The model is quasi-steady. It leaves out dynamic stall, added mass, yaw, turbulence and blockage, and it has been
    checked against measurements in steady flow only.

    Examples
    --------
    A parked rotor is a set of plates. These two have a chord of 0.5 m, a drag coefficient of 1.2, and a loaded length
    of 3.4 m, so Ct = 2 × 3.4 × 0.5 × 1.2/(16π).

    >>> from pathlib import Path
    >>> from wavetank.offshore import analyse_rotor
    >>> _ = Path("blade.csv").write_text("r,chord,twist\n1,0.5,0\n2,0.5,0\n3.8,0.5,0\n")
    >>> _ = Path("polar.csv").write_text("alpha,cl,cd\n-180,0,1.2\n180,0,1.2\n")
    >>> keys = ["[rotor]", "blades = 2", "hub = 0", "radius = 4", "blade = 'blade.csv'", "polars = ['polar.csv']"]
    >>> _ = Path("rotor.toml").write_text("\n".join(keys))
    >>> print(f"{analyse_rotor('rotor.toml', tsr=0).points[0].ct:.4f}")
    0.0812
    """
    ratios = DEFAULT_TIP_SPEED_RATIOS
    if tsr is not None:
        ratios = np.ravel(require_positive("tip-speed ratio", tsr, or_zero=True))
    if not ratios.size or ratios.max() > 100:
        raise InputError("Give one or more tip-speed ratios from 0 to 100. Most rotors work from 3 to 8.")
    has_flow_options = any(value is not None for key, value in options.items() if key != "pitch")
    if ratios.size == 1 and options.get("rpm") is None:
        options["tsr"] = float(ratios[0])
    inputs, file_notices = read_rotor(Path(path), options)
    points, point_notices = _steady_points(inputs.rotor, ratios)
    study = RotorStudy(
        source=str(path), polars=inputs.polars, points=points, warnings=(*file_notices, *point_notices), inputs=inputs
    )

    flow = inputs.flow
    has_flow = has_flow_options or bool(flow.model_fields_set - {"tsr"})
    if flow.tsr is None and flow.rpm is None:
        best_point = max(points, key=lambda point: point.cp)
        flow = flow.model_copy(update={"tsr": best_point.tsr})
    if has_flow or campaign or tank:
        study = _with_loads(study, flow, campaign, tank)
    if screen:
        screening, screening_notices = screen_inputs(inputs.rotor, flow, inputs.screening)
        study = replace(study, screening=screening, warnings=(*study.warnings, *screening_notices))
    return study
