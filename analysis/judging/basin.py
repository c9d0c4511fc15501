"""What holds round a breakwater. There is no Kr or Kt, since the height differs from place to place."""

from dataclasses import replace

import numpy as np

from ...tank.setup.geometry import UPSTREAM
from ...theory import wavenumber
from ..methods.uncertainty import Z95, Measured, Unmeasured, combined
from ..prepare.run import Run
from ..probes.traces import in_group
from ..results.draft import Draft
from ..results.result import DOES_NOT_APPLY

_OF_A_FLUME = ("kr", "kt", "kr_plain", "kt_plain", "loss", "transmitted_height", "reflected_height", "beach_reflection")
_THEIR_WARNINGS = ("beach_echo", "no_echo", "echo_not_excluded", "poor_fit", "wavelength_unexpected")


def _doubted(value: Measured, share: float) -> Measured:
    errors = {source: u95 / Z95 for source, u95 in value.budget.items()} | {"diffraction": share * value.value}
    return combined(value.value, value.unit, value.method, errors)


def in_a_basin(draft: Draft, run: Run) -> Draft:
    """The waves from the tips reach the incident probes too, and are about 1/√(2πkr) high there."""
    tank, period, height = run.tank, draft.values["period"], draft.values["incident_height"]
    if not (tank.structure and tank.structure.y):
        return draft
    values = draft.values | dict.fromkeys(_OF_A_FLUME, Unmeasured("", DOES_NOT_APPLY))
    draft = replace(
        draft, values=values, warnings=[each for each in draft.warnings if each.code not in _THEIR_WARNINGS]
    )
    if not (
        isinstance(period, Measured) and isinstance(height, Measured) and (front := in_group(run.traces, UPSTREAM))
    ):
        return draft
    k = wavenumber(2 * np.pi / period.value, front[0].depth, gravity=tank.gravity)
    away = np.hypot(front[0].x - tank.structure.x, front[0].y - np.array(tank.structure.y))
    # In a sea, each frequency's part comes with another phase, and most of them cancel.
    share = float(np.sqrt(np.sum(1 / (2 * np.pi * k * away)) / 2)) / (2 if draft.kind == "irregular" else 1)
    kd = {name: _doubted(own, share) for name, own in draft.kd.items()}
    return replace(draft, values=values | {"incident_height": _doubted(height, share)}, kd=kd)
