"""The decay of the waves along a canopy, and the drag coefficient that it stands for.

    H(x) = H0 exp(-βx) / (1 + K H0 x) + a cos 2kx + b sin 2kx

The fraction is the law of Dalrymple and others (1984). For a sea, H is Hrms (Mendez and Losada, 2004). β is the damping
of the empty flume, and a and b are the ripple that a reflection makes.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.geometry import coastal_structure, depth_at_toe
from ...theory import wall_damping, wavenumber
from ...theory.obstacles.models.dalrymple import decay_coefficient
from ...theory.obstacles.obstacle import Canopy
from ..results.coastal import CanopyFit
from ..results.findings import Findings, withhold
from ..signal.uncertainty import Z95, Measured, Outcome, Uncertain, Unmeasured, error_term, new_sources, scatter_term
from ..waves.theory_comparison import difference_from_theory

# A ripple is fitted to at least this many probes, and only if the error of the decay grows by less than this factor.
MIN_PROBES_FOR_RIPPLE = 6
MAX_ERROR_GROWTH = 2.0
# The damping of the walls is known to the first share from theory, and to the second from an empty flume's run (95 %).
THEORY_DAMPING_U95 = 1.0
MEASURED_DAMPING_U95 = 0.2


class _Solution(NamedTuple):
    """The `parameters` H0, K H0 and any a and b; how each height changes them; and what they leave of the heights."""

    parameters: Floats
    pseudo_inverse: Floats
    residuals: Floats


@dataclass(frozen=True)
class _DecayLaw:
    """The law for waves of wavenumber `k`, in a canopy of this `length`, with the empty flume's `damping` (1/m)."""

    k: float
    damping: float
    length: float

    def evaluate(self, parameters: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Return the heights at these distances into the canopy, and their derivatives by each of the parameters."""
        height, decay, *ripple = parameters
        inside = np.clip(x, 0, self.length)
        shape = np.exp(-self.damping * x) / (1 + decay * inside)
        ripples = np.column_stack([np.cos(2 * self.k * x), np.sin(2 * self.k * x)])[:, : len(ripple)]
        jacobian = np.column_stack([shape, -height * shape * inside / (1 + decay * inside), ripples])
        return height * shape + ripples @ ripple, jacobian

    def fit(self, x: Floats, heights: Floats, *, ripple: bool) -> _Solution:
        """Return the least-squares solution, by damped Gauss-Newton steps."""
        parameters = np.zeros(4 if ripple else 2)
        parameters[0] = heights[0]
        for _ in range(40):
            fitted, jacobian = self.evaluate(parameters, x)
            parameters += 0.7 * np.linalg.lstsq(jacobian, heights - fitted, rcond=None)[0]
            parameters[1] = max(parameters[1], -0.9 / self.length)
        fitted, jacobian = self.evaluate(parameters, x)
        return _Solution(parameters, np.linalg.pinv(jacobian, rcond=1e-14), heights - fitted)


def _empty_damping(tank: Tank, period: float, depth: float) -> tuple[Uncertain, str]:
    """Return the damping (1/m) of the flume without its canopy, and the words for it in a method."""
    stated = tank.structure.empty_damping if tank.structure else None
    if stated is not None:
        return stated * (1 + error_term("damping", MEASURED_DAMPING_U95 / Z95)), ", less the empty flume's damping"
    if not tank.width:
        return Uncertain(0.0), ""
    by_theory = float(wall_damping(period, depth, tank.width, gravity=tank.gravity))
    return by_theory * (1 + error_term("damping", THEORY_DAMPING_U95 / Z95)), ", less the walls' damping by theory"


def _probe_heights(findings: Findings, canopy: Canopy) -> Floats:
    """Return the distances into the canopy, and the wave heights there, as two rows.

    With fewer than four probes in the canopy, those before and behind it count too.
    """
    points = []
    for probe in findings.probes.values():
        if findings.kind == "regular":
            height = 2 * (probe.harmonics[0] or 0) if probe.harmonics else 0
        else:
            height = (probe.hm0 or 0) / np.sqrt(2)
        if height and probe.trace and probe.trace.calibrated:
            points.append((probe.x - canopy.start, height))
    rows = np.array(sorted(points)).reshape(-1, 2).T
    inside = np.abs(rows[0] - canopy.length / 2) <= 0.52 * canopy.length
    return rows[:, inside] if inside.sum() >= 4 else rows


def _best_solution(law: _DecayLaw, x: Floats, heights: Floats, *, regular: bool) -> _Solution:
    """Return the fit with a ripple if the probes can tell that from the decay, and otherwise the one without."""
    plain = law.fit(x, heights, ripple=False)
    if not regular or x.size < MIN_PROBES_FOR_RIPPLE:
        return plain
    rippled = law.fit(x, heights, ripple=True)
    error_growth = np.linalg.norm(rippled.pseudo_inverse[1]) / np.linalg.norm(plain.pseudo_inverse[1])
    return rippled if error_growth < MAX_ERROR_GROWTH and np.linalg.norm(rippled.pseudo_inverse[2:]) < 3 else plain


def measure_vegetation(findings: Findings, tank: Tank) -> Findings:
    """Return the values of a VegetationResult."""
    canopy = coastal_structure(tank)
    assert isinstance(canopy, Canopy)
    period = findings.measured("period")
    x, heights = _probe_heights(findings, canopy)
    has_probes = x.size >= 3 and np.ptp(np.clip(x, 0, canopy.length))
    if not (findings.kind in ("regular", "irregular") and period and has_probes):
        reason = "A decay needs regular waves or a sea, and three probes along the canopy."
        return withhold(("decay", "drag"), Unmeasured("too_few_probes", reason))
    depth = depth_at_toe(tank)
    k = float(wavenumber(2 * np.pi / period.value, depth, current=tank.current, gravity=tank.gravity))
    damping, damping_note = _empty_damping(tank, period.value, depth)
    law = _DecayLaw(k, damping.value, canopy.length)
    solution = _best_solution(law, x, heights, regular=findings.kind == "regular")
    has_ripple = solution.parameters.size > 2
    more_damped = replace(law, damping=damping.value + damping.standard).fit(x, heights, ripple=has_ripple)

    freedom = x.size - solution.parameters.size
    scatter = np.linalg.norm(solution.residuals) / np.sqrt(freedom)
    by_gains = solution.pseudo_inverse * heights * tank.uncertainty.gain / Z95
    parameters = (
        Uncertain(solution.parameters, new_sources("gain", x.size), by_gains)
        + scatter_term(scatter * solution.pseudo_inverse.T, freedom)
        + error_term("damping", more_damped.parameters - solution.parameters)
    )
    ripple_note = ", with the ripple of a reflection" if has_ripple else ""
    method = f"H0/(1 + K H0 x) fitted to {x.size} probes{ripple_note}{damping_note}"

    def finish(value: Uncertain, unit: str) -> Measured:
        """Return the value with only the larger of two errors, because the probes' gains show in the scatter too."""
        smaller = min(("scatter", "gain"), key=lambda name: value.only(name).standard)
        return value.without(smaller).measured(unit, method)

    height = parameters[0]
    coefficient = parameters[1] / height
    per_unit_drag = decay_coefficient(replace(canopy, drag=1.0), k, depth, sea=findings.kind == "irregular")
    dry = Unmeasured("", "The canopy is out of the water, so it has no drag.")
    values: dict[str, Outcome] = {
        "height": finish(height, "m"),
        "decay": finish(parameters[1], "1/m"),
        "coefficient": finish(coefficient, "1/m²"),
        "drag": finish(coefficient / per_unit_drag, "1") if per_unit_drag else dry,
    }
    if has_ripple:
        values["ripple"] = finish(abs(parameters[2] + 1j * parameters[3]) / height, "1")
    along = np.linspace(min(x[0], 0), max(x[-1], canopy.length), 600)
    fitted, _ = law.evaluate(solution.parameters, along)
    trend, _ = law.evaluate(solution.parameters[:2], along)
    difference = difference_from_theory(finish(coefficient, "1/m²"), per_unit_drag * canopy.drag)
    return Findings(
        values, {"canopy_fit": CanopyFit(x, heights, along, fitted, trend), "differences.coefficient": difference}
    )
