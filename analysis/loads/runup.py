"""The run-up of a sea, beside that by EurOtop (2018). `theory/obstacles/runup.py` has the equations."""

from dataclasses import replace

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import MAX_GENTLE_SLOPE, coastal_structure
from ...tank.setup.sensors import Instrument
from ...theory.obstacles.obstacle import Mound
from ...theory.obstacles.runup import MIN_RUNUP_SLOPE, RUNUP_IRIBARREN_RANGE, RUNUP_SCATTER, eurotop_runup
from ...theory.waves.regime import iribarren_number
from ..results.findings import Findings
from ..results.walls import RunupComparison
from ..signal.uncertainty import Z95, Measured, Outcome
from ..waves.theory_comparison import difference_from_theory


def _reason(channel: Instrument, cause: str) -> str:
    return f"The run-up at {channel.name} is not compared with EurOtop's, because {cause}."


def _measured_runup(channel: Instrument, findings: Findings) -> Measured | None:
    """Return Ru2%, unless the water passed the end of the wire so often that it is only a lower bound."""
    is_bound = "peak_2pc" in findings.details.get(f"channels.{channel.name}.lower_bounds", ())
    return None if is_bound else findings.measured(f"channels.{channel.name}.peak_2pc")


def _slope_under(channel: Instrument, tank: Tank) -> Mound | None:
    """Return the structure if it is a mound. Otherwise the wire's own angle is that of a smooth slope with no crest."""
    structure = coastal_structure(tank)
    if isinstance(structure, Mound):
        return structure
    if not channel.angle:
        return None
    return Mound(length=0.0, freeboard=np.inf, slope=round(float(1 / np.tan(np.radians(channel.angle))), 12))


def _hm0_at_toe(slope: Mound, findings: Findings, tank: Tank) -> Outcome | None:
    """Return the incident Hm0 at the foot of the slope. A gentle slope of the bed is itself the foreshore."""
    is_beach = not tank.structure and slope.slope >= 1 / MAX_GENTLE_SLOPE
    return findings.values.get("incident_height") if is_beach else findings.height_at_toe(tank)


def _outside_range(slope: Mound, iribarren: float, hm0: float) -> str | None:
    """Return why the equations are not for this slope and these waves, or None if they are."""
    lowest, highest = RUNUP_IRIBARREN_RANGE
    if slope.slope < MIN_RUNUP_SLOPE:
        return "the slope is steeper than 3:4"
    if not lowest <= iribarren <= highest:
        return f"the Iribarren number of {iribarren:.2g} is not between {lowest:g} and {highest:g}"
    if slope.freeboard < hm0 * eurotop_runup(iribarren, slope.roughness, permeable=slope.permeable).mean:
        return "that would be above the crest"
    return None


def _compare_wire(channel: Instrument, findings: Findings, tank: Tank) -> RunupComparison:
    """Return one wire's run-up beside EurOtop's, or with the reason why the equations are not for it."""
    slope = _slope_under(channel, tank)
    if not slope:
        return RunupComparison(reason=_reason(channel, 'its slope is not known. Give it an `angle`, or use a "mound"'))
    comparison = RunupComparison(slope=slope.slope, roughness=slope.roughness)
    spectrum = findings.spectrum_at_model
    hm0 = _hm0_at_toe(slope, findings, tank)
    if not (spectrum and isinstance(hm0, Measured) and findings.knows_incident_wave):
        return replace(comparison, reason=_reason(channel, "that needs a sea whose incident Hm0 at the toe is known"))

    runup = _measured_runup(channel, findings)
    if runup:
        comparison = replace(comparison, relative=(runup / hm0).measured("1", "Ru2% over the incident Hm0 at the toe"))
    if not slope.slope:
        return replace(comparison, reason=_reason(channel, "the wire is upright"))
    iribarren = iribarren_number(1 / slope.slope, hm0, spectrum.te, tank.gravity)
    method = "tan α / √(Hm0/L0), with the incident Hm0 at the toe and Tm-1,0"
    comparison = replace(comparison, iribarren=iribarren.measured("1", method))
    if cause := _outside_range(slope, iribarren.value, hm0.value):
        return replace(comparison, reason=_reason(channel, cause))
    relative = eurotop_runup(iribarren.value, slope.roughness, permeable=slope.permeable)
    mean = relative.mean * hm0.value
    u95 = mean * float(np.hypot(Z95 * RUNUP_SCATTER, hm0.u95 / hm0.value))
    comparison = replace(comparison, mean=mean, design=relative.design * hm0.value)
    if not runup:
        return replace(comparison, reason=_reason(channel, "its Ru2% was not measured, or is only a lower bound"))
    return replace(comparison, difference=difference_from_theory(runup, mean, u95))


def compare_runup(findings: Findings, tank: Tank) -> Findings:
    """Return the comparison of each run-up wire. Its difference from EurOtop's mean stands with its channel too."""
    wires = {each.name: _compare_wire(each, findings, tank) for each in tank.channels if each.kind == "runup"}
    differences = {f"channels.{name}.differences.peak_2pc": wire.difference for name, wire in wires.items()}
    return Findings(details={"runup": wires} | differences)
