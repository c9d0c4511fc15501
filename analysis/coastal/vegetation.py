"""The decay of the waves along a canopy, and the drag coefficient that it stands for."""

from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.geometry import coastal_structure, depth_at_toe
from ...theory import wall_damping, wavenumber
from ...theory.obstacles.models.dalrymple import decay_coefficient
from ...theory.obstacles.obstacle import Canopy
from ..results.coastal import CanopyFit
from ..results.findings import Findings
from ..signal.uncertainty import Z95, Outcome, Unmeasured, measured_with_errors
from ..waves.theory_comparison import difference_from_theory

# A ripple is fitted to at least this many probes, and only if that leaves the decay at most this much less sure.
FEWEST_FOR_A_RIPPLE, DEARER = 6, 2.0
# The damping of the walls is known from theory to this share, and that of an empty flume's run to the second (95 %).
BY_THEORY, AS_MEASURED = 1.0, 0.2


@dataclass(frozen=True, eq=False)
class Fit:
    """`numbers` are H0, K H0 and any ripple's two parts. `reader` says how each height changes them."""

    numbers: Floats
    reader: Floats
    misfit: Floats


def heights_by(numbers: Floats, x: Floats, k: float, damping: float, length: float) -> tuple[Floats, Floats]:
    """The heights at these distances into the canopy, and their slopes with each of the `numbers`."""
    within = np.clip(x, 0, length)
    shape = np.exp(-damping * x) / (1 + numbers[1] * within)
    ripple = np.column_stack([np.cos(2 * k * x), np.sin(2 * k * x)])[:, : numbers.size - 2]
    slopes = np.column_stack([shape, -numbers[0] * shape * within / (1 + numbers[1] * within), ripple])
    return numbers[0] * shape + ripple @ numbers[2:], slopes


def fit_canopy(x: Floats, heights: Floats, k: float, damping: float, length: float, *, ripple: bool) -> Fit:
    """By least squares, with Gauss and Newton's steps."""
    numbers = np.array([heights[np.argmin(x)], 0.0, 0.0, 0.0][: 4 if ripple else 2])
    for _ in range(40):
        fitted, slopes = heights_by(numbers, x, k, damping, length)
        numbers += np.linalg.lstsq(slopes, heights - fitted, rcond=None)[0] * 0.7
        numbers[1] = max(numbers[1], -0.9 / length)
    fitted, slopes = heights_by(numbers, x, k, damping, length)
    return Fit(numbers, np.linalg.pinv(slopes, rcond=1e-14), heights - fitted)


def _empty_damping(tank: Tank, period: float, depth: float) -> tuple[float, float, str]:
    """Per metre; its standard uncertainty; and how it is known."""
    if tank.structure and (own := tank.structure.empty_damping) is not None:
        return own, abs(own) * AS_MEASURED / Z95, ", less the empty flume's damping"
    own = float(wall_damping(period, depth, tank.width, gravity=tank.gravity)) if tank.width else 0.0
    return own, own * BY_THEORY / Z95, ", less the walls' damping by theory" * bool(own)


def _heights(found: Findings, canopy: Canopy) -> Floats:
    """(probe, distance and height), for those in the canopy and at its ends. Of a sea, the height is Hrms."""
    rows = []
    for probe in found.probes.values():
        first = probe.harmonics[0] if probe.harmonics else None
        height = (first and 2 * first) if found.kind == "regular" else probe.hm0 and probe.hm0 / np.sqrt(2)
        rows += [(probe.x - canopy.start, height)] if height and probe.trace and probe.trace.calibrated else []
    every = np.array(sorted(rows)).reshape(-1, 2)
    inside = np.abs(every[:, 0] - canopy.length / 2) <= 0.52 * canopy.length
    return every[inside] if inside.sum() >= 4 else every


def measure_vegetation(found: Findings, tank: Tank) -> Findings:
    """With fewer than four probes in the canopy, those before and behind it count too."""
    canopy, measured_period = coastal_structure(tank), found.measured("period")
    assert isinstance(canopy, Canopy)
    x, heights = _heights(found, canopy).T
    if (
        found.kind not in ("regular", "irregular")
        or not measured_period
        or x.size < 3
        or not np.ptp(np.clip(x, 0, canopy.length))
    ):
        why = Unmeasured("too_few_probes", "A decay needs regular waves or a sea, and three probes along the canopy.")
        return Findings({"decay": why, "drag": why})
    depth, period, sea = depth_at_toe(tank), measured_period.value, found.kind == "irregular"
    k = float(wavenumber(2 * np.pi / period, depth, current=tank.current, gravity=tank.gravity))
    damping, unsure, less = _empty_damping(tank, period, depth)
    fit = fit_canopy(x, heights, k, damping, canopy.length, ripple=False)
    if not sea and x.size >= FEWEST_FOR_A_RIPPLE:
        own = fit_canopy(x, heights, k, damping, canopy.length, ripple=True)
        fit = (
            own
            if np.linalg.norm(own.reader[1]) < DEARER * np.linalg.norm(fit.reader[1])
            and np.linalg.norm(own.reader[2:]) < 3
            else fit
        )
    rippled, (height, decay), freedom = fit.numbers.size > 2, fit.numbers[:2].tolist(), x.size - fit.numbers.size
    damped = fit_canopy(x, heights, k, damping + unsure, canopy.length, ripple=rippled).numbers - fit.numbers
    gains, scatter = heights * tank.uncertainty.gain / Z95, float(np.linalg.norm(fit.misfit) / np.sqrt(freedom))
    method = f"H0/(1 + K H0 x) fitted to {x.size} probes{', with the ripple of a reflection' * rippled}{less}"

    def measured(value: float, slopes: list[float], unit: str, **more: float) -> Outcome:
        """The probes' own gains show in the misfit, so only the larger of the two counts."""
        reader = np.array(slopes) @ fit.reader[: len(slopes)]
        by_misfit, by_gains = scatter * float(np.linalg.norm(reader)), float(np.linalg.norm(reader * gains))
        errors = {"scatter": by_misfit} if by_misfit > by_gains else {"gain": by_gains}
        return measured_with_errors(
            value,
            unit,
            method,
            errors | {"damping": abs(float(np.array(slopes) @ damped[: len(slopes)]))} | more,
            freedom,
        )

    per_drag, of_k = decay_coefficient(replace(canopy, drag=1.0), k, depth, sea=sea), [-decay / height**2, 1 / height]
    values = {"height": measured(height, [1], "m"), "decay": measured(decay, [0, 1], "1/m")}
    values["coefficient"] = coefficient = measured(decay / height, of_k, "1/m²")
    dry = Unmeasured("", "The canopy is out of the water, so it has no drag.")
    values["drag"] = measured(decay / height / per_drag, [each / per_drag for each in of_k], "1") if per_drag else dry
    if rippled:
        size = float(np.hypot(*fit.numbers[2:]))
        values["ripple"] = measured(size / height, [0, 0, *(fit.numbers[2:] / (size or 1) / height)], "1")
    along = np.linspace(min(x[0], 0), max(x[-1], canopy.length), 600)
    curves = (heights_by(numbers, along, k, damping, canopy.length)[0] for numbers in (fit.numbers, fit.numbers[:2]))
    against = {"differences.coefficient": difference_from_theory(coefficient, per_drag * canopy.drag)}  # type: ignore[arg-type]
    return Findings(values, {"_fit": CanopyFit(x, heights, along, *curves)} | against)
