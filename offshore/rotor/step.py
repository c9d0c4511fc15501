"""The height of the waves behind a step in the bed, by theory or as a campaign in the tank has measured it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...analysis.campaign.discovery import CAMPAIGN_JSON
from ...plumbing import InputError, Notice, WithNotices, format_count, join_names
from ...plumbing.files.reading import read_bytes
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON
from ...plumbing.version import check_format
from ...tank import Tank
from ...tank.setup.geometry import build_obstacle
from ...theory import Obstacle, transmission
from ...theory.obstacles.predictions import Prediction
from .file import FlowTable

# A model stands for the site if its depths, at full scale, are within this fraction of the site's.
DEPTH_TOLERANCE = 0.03
# A measured period serves for one within this fraction.
PERIOD_TOLERANCE = 0.03
# There is a warning if a measured height and the site's differ by more than this factor.
MAX_HEIGHT_FACTOR = 1.5


@dataclass(frozen=True)
class StepTransmission:
    """Kt, the height at the rotor over the height before the step. Only a measured one has a `u95` and a `scale`."""

    value: float
    u95: float | None
    method: str
    scale: float | None = field(default=None, metadata=NOT_IN_JSON)


@lru_cache(maxsize=512)
def _step_models(depth_before: float, depth: float, period: float, height: float | None) -> dict[str, Prediction]:
    """Return the models that give a Kt for this step. A screening asks for the same step many times."""
    predictions = transmission(Obstacle.step(depth_before, depth_before - depth), period, height=height)
    return {name: prediction for name, prediction in predictions.items() if prediction.kt}


def predict_kt(
    flow: FlowTable, depth: float, period: float, height: float | None = None
) -> WithNotices[StepTransmission]:
    """Return the Kt that the user gave, or else that of the chosen model. It is 1 where there is no step."""
    if flow.kt:
        return StepTransmission(flow.kt, None, "as given"), []
    if flow.depth_before is None or flow.depth_before == depth:
        return StepTransmission(1.0, None, "there is no step"), []
    models = _step_models(flow.depth_before, depth, period, height)
    model = models.get(flow.kt_model)
    if not (model and model.kt):
        raise InputError(f"No model called {flow.kt_model!r} gives Kt for this step. Use one of {join_names(models)}.")
    notices = []
    if not model.valid:
        message = f"This step and wave are outside the range of the model {flow.kt_model}: {model.range}."
        notices.append(Notice("beyond_theory", message))
    return StepTransmission(model.kt, None, f"the model {flow.kt_model}, without the current"), notices


class _TestCondition(NamedTuple):
    """A `row` of a campaign's conditions, and the tank's depths (m) before and behind its step.

    `scale` takes the test to full scale.
    """

    row: Mapping[str, Any]
    depth_before: float
    depth_behind: float
    scale: float

    @property
    def period(self) -> float:
        """Return the period at full scale (s)."""
        return self.row["period"] * self.scale**0.5

    @property
    def height(self) -> float:
        """Return the incident height at full scale (m)."""
        return self.row["incident_height"] * self.scale

    @property
    def depths(self) -> tuple[float, float]:
        """Return the two depths at full scale (m)."""
        return self.depth_before * self.scale, self.depth_behind * self.scale

    @property
    def kt_and_u95(self) -> tuple[float, float]:
        """Return Kt and its uncertainty. They are corrected by the empty flume, if the campaign has done that."""
        name = "kt_corrected" if self.row["kt_corrected"] else "kt"
        return self.row[name], self.row[f"{name}_u95"]


def _find_campaign_json(folder: Path) -> Path:
    """Return the campaign's document. The user may name its folder, the folder above that, or a file in it."""
    candidates = [folder / CAMPAIGN_JSON, folder / "results" / CAMPAIGN_JSON]
    if folder.is_file():
        candidates.append(folder.parent / CAMPAIGN_JSON)
    for path in candidates:
        if path.is_file():
            return path
    raise InputError(f"{folder} has no {CAMPAIGN_JSON}. Run `wavetank batch`, and give its folder of results.")


def _parse_conditions(path: Path, kind: str, scale: float | None, site_depth_before: float) -> list[_TestCondition]:
    """Return the conditions of this kind of waves that have a Kt. An empty flume is left out as a baseline."""
    document = json.loads(read_bytes(path))
    check_format(document["format"], JSON_FORMAT, path)
    result_files = {run["condition"]: run["result"] for run in document["runs"] if run["result"]}
    conditions = []
    for row in document["conditions"]:
        if row["kind"] != kind or not (row["kt"] and row["period"]):
            continue
        result = json.loads(read_bytes(path.parent / result_files[row["condition"]], "Run `wavetank batch` again."))
        tank = Tank.model_validate(result["provenance"]["tank"])
        obstacle = build_obstacle(tank)
        before = obstacle.depths.before if obstacle else tank.depth
        behind = obstacle.depths.behind if obstacle else tank.depth
        if tank.structure or before != behind:
            conditions.append(_TestCondition(row, before, behind, scale or site_depth_before / before))
    return conditions


def _conditions_like_the_site(folder: Path, flow: FlowTable, depth: float) -> list[_TestCondition]:
    """Return the conditions of a campaign that have the site's kind of waves and, at full scale, its depths."""
    path = _find_campaign_json(folder)
    kind = "irregular" if flow.waves == "irregular" else "regular"
    depth_before = flow.depth_before or depth
    try:
        conditions = _parse_conditions(path, kind, flow.scale, depth_before)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: it is damaged ({str(error)[:80]}). Run `wavetank batch` again.") from None
    if not conditions:
        raise InputError(
            f"{path}: no test of a step or structure in {kind} waves has a Kt. Use --waves irregular with seas, and "
            "linear or stokes with regular waves."
        )
    matching = [test for test in conditions if np.allclose(test.depths, [depth_before, depth], rtol=DEPTH_TOLERANCE)]
    if not matching:
        steps = dict.fromkeys(f"{test.depths[0]:.3g} to {test.depths[1]:.3g} m" for test in conditions)
        raise InputError(
            f"{folder}: at full scale its tests go from {join_names(steps)} of water, but the site from "
            f"{depth_before:g} to {depth:g} m. Check --depth-before, --depth and --scale."
        )
    return matching


def _with_period(tests: Sequence[_TestCondition], period: float) -> list[_TestCondition]:
    return [test for test in tests if abs(test.period / period - 1) <= PERIOD_TOLERANCE]


def _nearest_test(tests: Sequence[_TestCondition], period: float, height: float) -> _TestCondition:
    """Of the tests with the nearest period, return the one with the nearest height."""
    nearest_period = min(tests, key=lambda test: abs(test.period - period)).period
    return min(_with_period(tests, nearest_period), key=lambda test: abs(test.height - height))


def _choose_tests(tests: Sequence[_TestCondition], period: float, height: float, folder: Path) -> list[_TestCondition]:
    """Return one test with this period, or else one on each side of it."""
    same_period = _with_period(tests, period)
    if same_period:
        return [_nearest_test(same_period, period, height)]
    shorter = [test for test in tests if test.period < period]
    longer = [test for test in tests if test.period >= period]
    if not (shorter and longer):
        periods = [test.period for test in tests]
        raise InputError(
            f"{folder}: at full scale its periods run from {min(periods):.3g} to {max(periods):.3g} s, and so miss "
            f"{period:g} s. Measure that period, or leave out --campaign to use theory."
        )
    return [_nearest_test(shorter, period, height), _nearest_test(longer, period, height)]


def _measurement_notices(tests: Sequence[_TestCondition], names: str, height: float, folder: Path) -> list[Notice]:
    notices = []
    if any(test.row["simulated"] for test in tests):
        notices.append(Notice("simulated", f"{folder}: this Kt is from the simulated flume, and not from a real one."))
    if any(test.row["doubtful"] for test in tests):
        notices.append(Notice("doubtful_kt", f"{folder}: runs of condition {names} have warnings. Read them first."))
    unlike = [test for test in tests if not 1 / MAX_HEIGHT_FACTOR <= test.height / height <= MAX_HEIGHT_FACTOR]
    if unlike:
        message = (
            f"Kt was measured with a full-scale height of {unlike[0].height:.3g} m, and is used for {height:g} m. "
            "It may depend on the height."
        )
        notices.append(Notice("doubtful_kt", message))
    return notices


def measured_kt(
    folder: Path, flow: FlowTable, depth: float, period: float, height: float
) -> WithNotices[StepTransmission]:
    """Return the Kt that a campaign measured, interpolated between its two nearest periods but never beyond them."""
    tests = _choose_tests(_conditions_like_the_site(folder, flow, depth), period, height, folder)
    periods = [test.period for test in tests]
    kts, u95s = zip(*(test.kt_and_u95 for test in tests), strict=True)
    names = join_names(test.row["condition"] for test in tests)
    runs = format_count(sum(test.row["kt_count"] for test in tests), "run")
    where = f"in condition {names}" if len(tests) == 1 else f"and interpolated between conditions {names}"
    kt = StepTransmission(
        value=float(np.interp(period, periods, kts)),
        u95=float(np.interp(period, periods, u95s)),
        method=f"measured at 1:{tests[0].scale:.4g} in {runs}, {where} of {folder}",
        scale=tests[0].scale,
    )
    return kt, _measurement_notices(tests, names, height, folder)
