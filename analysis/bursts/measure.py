"""One burst's values, from its gated lines and its followed crests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM
from ..methods.spectra import peak_of, quantile_frequencies
from ..prepare.run import Run
from ..probes.arrays import wavenumbers
from ..probes.groups import in_group, positions
from ..probes.traces import Trace
from ..results.burst import Burst, Sighting
from .crests import Crests, follow
from .gating import UNKNOWN_ECHO, Gated, unlike

# The band leaves out these shares of the variance at its ends; the slowest ripples may not all have arrived.
TAILS = np.array([0.001, 0.99])
# The celerity by phases is taken over the lines within this share of the peak frequency.
NEAR_PEAK = 0.1
# The gate leaves the phase between two probes unsure by this much (rad) at least.
PHASE_FLOOR = 0.005


@dataclass(frozen=True, eq=False)
class Measures:
    """A burst, and what the run's means also need: values by name, each probe's Kd and echo, and its spectrum.

    `unsure` is what the model of the waves leaves unexplained of a value, as a standard uncertainty. It is a share
    of the value, except for Kr.
    """

    burst: Burst
    values: dict[str, float | None]
    kd: dict[str, float]
    echoes: dict[str, float]
    unsure: dict[str, float]
    solitary: bool
    frequency: Floats = field(repr=False)
    variance: Floats = field(repr=False)


def _band(run: Run, gated: Gated) -> Flags:
    f = gated.frame.frequency
    low, high = run.settings.band or quantile_frequencies(f, np.abs(gated.incident) ** 2, TAILS)
    return (f >= low) & (f <= high)


def _by_phases(gated: Gated, stretch: Sequence[Trace], period: float) -> float | None:
    """The wavelength, from how far the phase between the two ends is from linear theory's."""
    if positions(stretch) < 2 or {stretch[0].name, stretch[-1].name} & set(gated.cut_off):
        return None
    near, first, last = np.abs(gated.frame.frequency * period - 1) <= NEAR_PEAK, stretch[0], stretch[-1]
    ahead = np.angle(np.sum(gated.probes[last.name][near] * gated.probes[first.name][near].conj()))
    k = wavenumbers(gated.frame.clocks.tank, 2 * np.pi / period, first.depth)[0] - ahead / (last.x - first.x)
    return float(2 * np.pi / k) if near.any() and k > 0 else None


def _by_crests(crests: Sequence[Mapping[str, Sighting]], path: Sequence[Trace]) -> tuple[float | None, float | None]:
    """The mean celerity and wavelength of the crests that are in no doubt."""
    if positions(path) < 2:
        return None, None
    first, last = path[0], path[-1]
    seen = [(crest[first.name], crest[last.name]) for crest in crests if first.name in crest and last.name in crest]
    sound = [(a, b) for a, b in seen if not (a.doubts or b.doubts) and b.time > a.time]
    if not sound:
        return None, None
    celerity = np.array([(last.x - first.x) / (b.time - a.time) for a, b in sound])
    lengths = [
        c * b.wavelength / b.celerity for c, (_, b) in zip(celerity, sound, strict=True) if b.wavelength and b.celerity
    ]
    return float(celerity.mean()), float(np.mean(lengths)) if lengths else None


def _incident_height(gated: Gated, alone: Crests, kr: float | None) -> tuple[float | None, float]:
    """The highest wave once the echo is taken out, and what may be left of that as a relative standard uncertainty."""
    if not len(waves := alone.waves()):
        return None, 0.0
    frame, highest = gated.frame, int(np.argmax(waves.height))
    height, mirror = float(waves.height[highest]), frame.clocks.mirror
    if mirror is None or mirror < alone.trace.x or gated.returning is not None:
        return height, 0.0
    whole_echo = frame.envelope(frame.echo_of(gated.incident, gated.focus, alone.trace.x))
    size = float(np.interp(waves.crest_time[highest], frame.time, whole_echo))
    return height, 2 * size * (UNKNOWN_ECHO if kr is None else kr) / height


def measure_burst(
    run: Run, gated: Gated, probes: Sequence[Crests], alone: Crests, stretch: Sequence[Trace]
) -> Measures:
    """`alone` is the crests at the front probe without the echo, and `stretch` the probes for celerity."""
    frame, band = gated.frame, _band(run, gated)
    variance = np.abs(gated.incident) ** 2

    def ratio(lines: Complexes | None) -> float | None:
        if lines is None or not variance[band].any():
            return None
        return float(np.sqrt(np.sum(np.abs(lines[band]) ** 2) / variance[band].sum()))

    front, behind = (next(iter(in_group(run.traces, group)), None) for group in (UPSTREAM, DOWNSTREAM))
    height, misfit_of_height = _incident_height(gated, alone, ratio(gated.reflected))
    period = 1 / peak_of(frame.frequency[band], variance[band]) if variance[band].any() else None
    linear = 2 * np.pi / float(wavenumbers(run.tank, 2 * np.pi / frame.period, run.traces[0].depth)[0])
    crests = follow(gated, probes, linear)

    values: dict[str, float | None] = {"period": period}
    path = stretch if positions(stretch) > 1 else run.traces
    values["celerity_by_crests"], values["wavelength_by_crests"] = _by_crests(crests, path)
    clear = [trace for trace in stretch if trace.name not in gated.echoes]
    length = _by_phases(gated, clear, period) if period else None
    values["wavelength_by_phases"] = length
    values["celerity_by_phases"] = length / period if length and period else None
    if length and period:  # whatever makes the two differ in shape also turns the phase between them
        misfit = unlike(gated.probes[clear[0].name], gated.probes[clear[-1].name])
        values["phase_error"] = float(np.hypot(misfit, PHASE_FLOOR) * length / (2 * np.pi * (clear[-1].x - clear[0].x)))
    whole = front is not None and front.name not in gated.cut_off
    complete = [t.name for t in run.traces if whole and t.calibrated and t.name not in gated.cut_off]
    kd = {name: kd for name in complete if (kd := ratio(gated.probes[name]))}
    way = "phases" if length else "crests"
    burst = Burst(
        gates={p.trace.name: p.gate for p in probes},
        overlap=tuple(gated.echoes),
        period=period,
        celerity=values[f"celerity_by_{way}"],
        wavelength=values[f"wavelength_by_{way}"],
        incident_height=height if whole else None,
        kr=ratio(gated.reflected) if whole else None,
        kt=kd.get(behind.name) if behind else None,
        crests=crests,
    )
    separated = front.name if gated.separated and front else None
    echoes = {name: size for name, size in gated.echoes.items() if name != separated}
    values |= {"incident_height": burst.incident_height, "kr": burst.kr, "kt": burst.kt}
    unsure = {"incident_height": misfit_of_height}
    return Measures(burst, values, kd, echoes, unsure, False, frame.frequency, variance * band)
