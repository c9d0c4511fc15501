"""Round a breakwater there is no Kr or Kt, and the incident wave is known less well."""

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM
from ...theory import wavenumber
from ..results.findings import NOT_APPLICABLE, Findings, withhold
from ..signal.uncertainty import error_term

_OF_A_FLUME = ("kr", "kt", "kr_plain", "kt_plain", "loss", "transmitted_height", "reflected_height", "beach_reflection")


def round_a_breakwater(found: Findings, tank: Tank) -> Findings:
    """Return the findings for a basin. The waves from the tips reach the incident probes, about 1/√(2πkr) high."""
    if not (tank.structure and tank.structure.y):
        return found
    found |= withhold(_OF_A_FLUME, NOT_APPLICABLE)
    period, height = found.measured("period"), found.measured("incident_height")
    upstream = [
        probe for probe in tank.probes if probe.name in found.probes and found.probes[probe.name].group == UPSTREAM
    ]
    if not (period and height and upstream):
        return found
    first = min(upstream, key=lambda probe: probe.x)
    k = wavenumber(2 * np.pi / period.value, tank.depth_at(first.x), gravity=tank.gravity)
    away = np.hypot(first.x - tank.structure.x, first.y - np.array(tank.structure.y))
    # In a sea, each frequency's part comes with another phase, and most of them cancel.
    share = float(np.sqrt(np.sum(1 / (2 * np.pi * k * away)) / 2)) / (2 if found.kind == "irregular" else 1)
    diffracted = 1 + error_term("diffraction", share)
    values = {f"probes.{name}.kd": (kd / diffracted).measured("1", kd.method) for name, kd in found.kd.items()}
    return found | Findings(values | {"incident_height": (height * diffracted).measured("m", height.method)})
