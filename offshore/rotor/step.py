"""How high the waves are behind a step: by theory, or as a campaign in the tank has measured."""

import json
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.campaign.discovery import CAMPAIGN_JSON
from ...plumbing import InputError, Notice, WithNotices, format_count, join_names
from ...plumbing.files.reading import read_bytes
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON
from ...plumbing.version import check_format
from ...tank import Tank
from ...tank.setup.geometry import build_obstacle
from ...theory import Obstacle, transmission
from .file import FlowTable

# A model stands for the site if its depths agree within the first share. A measured period serves for one within the
# second, and a measured height for one within a factor of the third.
DEPTHS_AGREE, PERIODS_AGREE, HEIGHTS_AGREE = 0.03, 0.03, 1.5


@dataclass(frozen=True)
class Transmitted:
    """The height at the rotor over the height before the step. Only a measurement has a `u95` and a `scale`."""

    value: float
    u95: float | None
    method: str
    scale: float | None = field(default=None, metadata=NOT_IN_JSON)


@lru_cache(maxsize=512)
def _predictions(before: float, depth: float, period: float, height: float | None) -> dict[str, Any]:
    return transmission(Obstacle.step(before, before - depth), period, height=height)


def by_theory(flow: FlowTable, depth: float, period: float, height: float | None = None) -> WithNotices[Transmitted]:
    """Kt is 1 where there is no step."""
    if flow.kt:
        return Transmitted(flow.kt, None, "as given"), []
    if flow.depth_before in (None, depth):
        return Transmitted(1.0, None, "there is no step"), []
    models = {name: own for name, own in _predictions(flow.depth_before, depth, period, height).items() if own.kt}
    if not (own := models.get(flow.kt_model)):
        raise InputError(f"No model called {flow.kt_model!r} gives Kt for this step. Use one of {join_names(models)}.")
    doubt = Notice(
        "beyond_theory", f"This step and wave are outside the range of the model {flow.kt_model}: {own.range}."
    )
    return Transmitted(own.kt, None, f"the model {flow.kt_model}, without the current"), [doubt] * (not own.valid)


def _conditions(folder: Path, kind: str) -> list[tuple[dict[str, Any], float, float]]:
    """Those of this kind that have a Kt, each with the tank's depths before and behind."""
    places = (folder / CAMPAIGN_JSON, folder / "results" / CAMPAIGN_JSON, folder.parent / CAMPAIGN_JSON)
    if not (path := next((each for each in places[: 3 if folder.is_file() else 2] if each.is_file()), None)):
        raise InputError(f"{folder} has no {CAMPAIGN_JSON}. Run `wavetank batch`, and give its folder of results.")
    try:
        document, found = json.loads(read_bytes(path)), []
        check_format(document["format"], JSON_FORMAT, path)
        results = {run["condition"]: run["result"] for run in document["runs"] if run["result"]}
        for row in (row for row in document["conditions"] if row["kind"] == kind and row["kt"] and row["period"]):
            result = json.loads(read_bytes(path.parent / results[row["condition"]], "Run `wavetank batch` again."))
            tank = Tank.model_validate(result["provenance"]["tank"])
            before, _, behind = obstacle.depths if (obstacle := build_obstacle(tank)) else (tank.depth,) * 3
            if tank.structure or before != behind:  # an empty flume is a baseline
                found.append((row, before, behind))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: it is damaged ({str(error)[:80]}). Run `wavetank batch` again.") from None
    if not found:
        remedy = "Use --waves irregular with seas, and linear or stokes with regular waves."
        raise InputError(f"{path}: no test of a step or structure in {kind} waves has a Kt. {remedy}")
    return found


def _measured(row: dict[str, Any]) -> tuple[float, float]:
    name = "kt_corrected" if row["kt_corrected"] else "kt"
    return row[name], row[f"{name}_u95"]


def by_campaign(folder: Path, flow: FlowTable, depth: float, period: float, height: float) -> WithNotices[Transmitted]:
    """Between the two nearest periods, from the tests of the nearest height. Never beyond the periods measured."""
    before, every = (
        flow.depth_before or depth,
        _conditions(folder, "irregular" if flow.waves == "irregular" else "regular"),
    )
    scaled = [(row, flow.scale or before / first, first, behind) for row, first, behind in every]
    alike = [
        (row["period"] * scale**0.5, row["incident_height"] * scale, scale, row)
        for row, scale, first, behind in scaled
        if np.allclose([first * scale, behind * scale], [before, depth], rtol=DEPTHS_AGREE)
    ]
    if not alike:
        steps = join_names(dict.fromkeys(f"{first * n:.3g} to {behind * n:.3g} m" for _, n, first, behind in scaled))
        cause = f"at full scale its tests go from {steps} of water, but the site from {before:g} to {depth:g} m."
        raise InputError(f"{folder}: {cause} Check --depth-before, --depth and --scale.")

    def nearest(tests: list[Any]) -> Any:
        closest = min(tests, key=lambda test: abs(test[0] - period))[0]
        rivals = [test for test in tests if abs(test[0] / closest - 1) <= PERIODS_AGREE]
        return min(rivals, key=lambda test: abs(test[1] - height))

    sides = [test for test in alike if test[0] < period], [test for test in alike if test[0] >= period]
    same = [test for test in alike if abs(test[0] / period - 1) <= PERIODS_AGREE]
    if not (same or all(sides)):
        periods = [test[0] for test in alike]
        cause = (
            f"at full scale its periods run from {min(periods):.3g} to {max(periods):.3g} s, and so miss {period:g} s."
        )
        raise InputError(f"{folder}: {cause} Measure that period, or leave out --campaign to use theory.")
    used = [nearest(same)] if same else [nearest(side) for side in sides]
    periods, rows = [test[0] for test in used], [test[3] for test in used]
    kt, u95 = (float(np.interp(period, periods, each)) for each in np.transpose([_measured(row) for row in rows]))
    names, notices = join_names(row["condition"] for row in rows), []
    method = f"measured at 1:{used[0][2]:.4g} in {format_count(sum(row['kt_count'] for row in rows), 'run')}"
    method += f", in condition {names}" if same else f", and interpolated between conditions {names}"
    if any(row["simulated"] for row in rows):
        notices.append(Notice("simulated", f"{folder}: this Kt is from the simulated flume, and not from a real one."))
    if any(row["doubtful"] for row in rows):
        notices.append(Notice("doubtful_kt", f"{folder}: runs of condition {names} have warnings. Read them first."))
    if far := [test[1] for test in used if not 1 / HEIGHTS_AGREE <= test[1] / height <= HEIGHTS_AGREE]:
        message = f"Kt was measured with a full-scale height of {far[0]:.3g} m, and is used for {height:g} m."
        notices.append(Notice("doubtful_kt", f"{message} It may depend on the height."))
    return Transmitted(kt, u95, f"{method} of {folder}", used[0][2]), notices
