"""Round a breakwater in a basin there is no Kr or Kt, and the incident wave is known less well.

Each tip of the breakwater sends out a circular wave. At the distance r it is about 1/√(2πkr) times as high as the
incident wave (Sommerfeld, 1896; Penney and Price, 1952), and it reaches the incident probes with an unknown phase.
"""

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM
from ...theory import wavenumber
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..signal.uncertainty import error_term

_FLUME_VALUES = (
    "kr",
    "kt",
    "kr_plain",
    "kt_plain",
    "loss",
    "transmitted_height",
    "reflected_height",
    "beach_reflection",
)


def allow_for_diffraction(findings: Findings, tank: Tank) -> Findings:
    """Return the findings as they hold round a breakwater. Those of a flume are returned as they are."""
    breakwater = tank.structure
    if not (breakwater and breakwater.y):
        return findings
    findings |= withhold(_FLUME_VALUES, NOT_APPLICABLE)
    period = findings.measured("period")
    height = findings.measured("incident_height")
    upstream_names = {name for name, probe in findings.probes.items() if probe.group == UPSTREAM}
    upstream = [probe for probe in tank.probes if probe.name in upstream_names]
    if not (period and height and upstream):
        return findings

    first = min(upstream, key=lambda probe: probe.x)
    k = wavenumber(2 * np.pi / period.value, tank.depth_at(first.x), gravity=tank.gravity)
    to_tips = np.hypot(first.x - breakwater.x, first.y - np.array(breakwater.y))
    relative_error = float(np.sqrt(np.sum(1 / (2 * np.pi * k * to_tips)) / 2))
    if findings.kind == "irregular":  # Each frequency's part comes with another phase, and most of them cancel.
        relative_error /= 2
    factor = 1 + error_term("diffraction", relative_error)
    values = {f"probes.{name}.kd": (kd / factor).measured("1", kd.method) for name, kd in findings.kd.items()}
    values["incident_height"] = (height * factor).measured("m", height.method)
    return findings | Findings(values)
