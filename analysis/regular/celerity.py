"""Celerity and wavelength of a regular wave, in two ways that check each other."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...plumbing import Notice, Warned
from ...tank import Tank
from ..methods.uncertainty import Z95, Measured, Outcome, Unmeasured
from ..probes.arrays import as_if_level, wavenumbers
from ..probes.following import NO_STRETCH, STANDING, USELESS, follow_crests, neither, reflection_error
from ..probes.groups import positions
from ..probes.statistics import ProbeResult
from ..probes.traces import Trace, names
from .harmonics import Amplitudes
from .phases import fit_wavenumber, pair_wavenumber

# The two ways are not said to disagree over less than this, however sure each is.
AGREEMENT = 0.01


def _by_phases(
    amplitudes: Amplitudes, traces: Sequence[Trace], tank: Tank, period: Measured, near: float, reflection: float | None
) -> tuple[Outcome, Outcome]:
    error = rival = 0.0
    if positions(traces) > 2:
        k, k_back = wavenumbers(tank, 2 * np.pi / period.value, traces[0].depth)
        fitted, rival = fit_wavenumber(amplitudes, traces, near, float(np.nan_to_num(k_back / k, nan=1.0)))
        method = f"fitting an incident and a reflected wave to the phases at {names(traces)}"
    elif positions(traces) == 2 and reflection is not None and reflection <= STANDING:
        fitted, method = pair_wavenumber(amplitudes, traces, near), f"the phase difference between {names(traces)}"
        error = reflection_error(reflection, near * (traces[-1].x - traces[0].x))
    else:
        reason = "Fitting phases with a reflected wave needs calibrated probes at three positions."
        return neither(Unmeasured("too_few_probes", reason))
    if fitted is not None and fitted[0] > 0:
        length, measured = 2 * np.pi / fitted[0] * (2 - fitted / fitted[0]), amplitudes.trials.measured
        wavelength = measured(length, "m", method, reflection=error * length[0], misfit=rival * length[0] / Z95)
        if wavelength.u95 < USELESS * wavelength.value:
            speed, by_period = length / period.value, period.u95 / Z95 / period.value
            errors = {"period": by_period, "reflection": error, "misfit": rival / Z95}
            return measured(speed, "m/s", method, **{name: speed[0] * e for name, e in errors.items()}), wavelength
    reason = f"The phases at {names(traces)} give no wavelength close to the theoretical one."
    return neither(Unmeasured("wavelength_not_fixed", f"{reason} Check the probes' x and the depth, or move a probe."))


def celerity_and_wavelength(
    amplitudes: Amplitudes,
    traces: Sequence[Trace],
    probes: Mapping[str, ProbeResult],
    tank: Tank,
    period: Measured,
    k_near: float,
    reflection: float | None,
) -> Warned[dict[str, Outcome]]:
    """Both ways, and the surer of them as the result. `k_near` only chooses among whole turns of phase."""
    if positions(traces) < 2:
        crests = phases = neither(NO_STRETCH)
    else:
        places = as_if_level(traces, tank, 2 * np.pi / period.value)[0].tolist()
        waves = [(replace(t, x=x), probes[t.name].wave_table) for t, x in zip(traces, places, strict=True)]
        crests = follow_crests(waves, period.value, 2 * np.pi / (k_near * period.value), reflection, tank)
        phases = _by_phases(amplitudes, [t for t in traces if t.calibrated], tank, period, k_near, reflection)
    one, other, notices = crests[0], phases[0], []
    if isinstance(one, Measured) and isinstance(other, Measured):
        best = crests if one.u95 < other.u95 and isinstance(crests[1], Measured) else phases
        if abs(one.value - other.value) > max(np.hypot(one.u95, other.u95), AGREEMENT * other.value):
            message = (
                f"The two methods disagree: the celerity is {one} by tracking crests and {other} by fitting phases. "
                "Check the probes' x positions, and look for free harmonics or a change of wave shape in the signals."
            )
            notices.append(Notice("celerity_disagrees", message))
    elif isinstance(one, Unmeasured) and isinstance(other, Unmeasured):
        best = neither(Unmeasured(one.code, " ".join(dict.fromkeys([one.reason, other.reason]))))
    else:
        best = crests if isinstance(one, Measured) else phases
    if best is crests and reflection is None:
        message = (
            "The celerity and wavelength come from tracking crests, and the reflection could not be measured. "
            "A reflection would bias them by more than their uncertainty."
        )
        notices.append(Notice("reflection_unknown", message))
    ways = {"": best, "_by_crests": crests, "_by_phases": phases}
    names = "celerity", "wavelength"
    return {name + way: pair[i] for way, pair in ways.items() for i, name in enumerate(names)}, notices
