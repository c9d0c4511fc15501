"""The direction of the waves, and the incident and the reflected ones, from a pressure or a probe with a velocity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ..methods.signals import detrended, fast_length, tukey
from ..methods.uncertainty import Measured, Outcome, Unmeasured, combined
from ..probes.traces import Trace
from .regular import Line, amplitudes_of
from .spectrum import own_spectrum
from .surface import LEAST_FELT, Surface, sampling_error
from .water import TRIALS, Water, shift

# The turbulence under the waves is known to this share, from the levels on either side of them.
BACKGROUND_KNOWN = 0.3
# The heading of an instrument is known to this many degrees, as a standard uncertainty.
HEADING_KNOWN = 1.0
_HANDS = 10
_NOT_SEPARABLE = Unmeasured(
    "sensor_too_deep",
    "There is no Kr at this point: the current blocks a reflected wave, or too little of it reaches the velocimeter.",
)


@dataclass(frozen=True, eq=False)
class Point:
    """A `level`, which is a pressure in metres of water or with no `level_height` a probe; and a velocity."""

    level: Trace
    level_height: float | None
    velocity: Trace
    velocity_height: float


def lines_of(traces: Sequence[Trace], band: tuple[float, float]) -> tuple[Floats, Complexes]:
    """The frequencies in the band, and there each trace's lines, whose squares are variances."""
    taper, size = tukey(traces[0].level.size, 0.05), fast_length(traces[0].level.size)
    f = np.fft.rfftfreq(size, 1 / traces[0].rate)
    lines = np.fft.rfft([detrended(trace.level) * taper for trace in traces], size) * np.sqrt(
        2 / size / (taper @ taper)
    )
    inside = (f >= band[0]) & (f <= band[1])
    return f[inside], lines[:, inside]


def _in_hands(values: np.ndarray) -> np.ndarray:
    """(hand, ...): sums over the last axis, each without one of ten interleaved sets of lines."""
    hand = np.arange(values.shape[-1]) // 2 % _HANDS
    return np.array([values[..., hand != n].sum(axis=-1) for n in range(_HANDS)])


def _jackknife(values: Floats) -> float:
    return float(values.std() * np.sqrt(values.size - 1))


def direction_of(level: Trace, u: Trace, v: Trace, band: tuple[float, float]) -> tuple[Measured, Measured]:
    """That of travel, from the cross-spectra with the level (PUV); and the spread, from the velocity across it."""
    p, x, y = lines_of([level, u, v], band)[1]
    sums = np.real([p.conj() * x, p.conj() * y, x.conj() * x, y.conj() * y, x.conj() * y])
    px, py, xx, yy, xy = np.vstack([sums.sum(axis=1), _in_hands(sums)]).T
    angles = np.degrees(np.unwrap(np.arctan2(py, px)))
    spreads = np.degrees(np.sqrt(np.maximum(1 - np.hypot(xx - yy, 2 * xy) / (xx + yy), 0) / 2))
    by_gain = np.degrees(abs(np.sin(2 * np.radians(angles[0]))) * u.gain_u95 / 2 / np.sqrt(2))
    errors = {"scatter": _jackknife(angles[1:]), "heading": HEADING_KNOWN, "gain": float(by_gain)}
    method = f"cross-spectra of {level.name} with {u.name} and {v.name}, from the first towards the second"
    about = {"scatter": _jackknife(spreads[1:]), "noise": 0.1 * spreads[0]}
    return (
        combined(angles[0], "deg", method, errors, _HANDS - 1),
        combined(spreads[0], "deg", "from the velocity across the waves, whose noise adds to it", about, _HANDS - 1),
    )


def runs_backwards(level: Trace, u: Trace, band: tuple[float, float]) -> bool:
    """Whether the velocity is clearly against the level."""
    p, x = lines_of([level, u], band)[1]
    return bool(np.vdot(p, x).real < -0.1 * np.linalg.norm(p) * np.linalg.norm(x))


def along(u: Trace, v: Trace, degrees: float) -> Trace:
    """The velocity in this direction."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return replace(u, level=c * u.level + s * v.level, lost=u.lost | v.lost)


def _separable(point: Point, water: Water, omega: Floats) -> Flags:
    """Where both waves can travel, and reach the velocimeter."""
    felt = (
        water.factors(omega, point.velocity_height, way).along / water.factors(omega, None, way).along
        for way in (1, -1)
    )
    return np.all(np.concatenate(list(felt)) >= LEAST_FELT / 2, axis=0)


def _unmixing(point: Point, water: Water, omega: Floats) -> Complexes:
    """(wave, sensor, trial, frequency): the incident and reflected waves from p = Kp⁺I + Kp⁻R and u = Ku⁺I - Ku⁻R."""
    (p_on, p_back), (u_on, u_back) = (
        [getattr(water.factors(omega, height, direction), name) for direction in (1, -1)]
        for name, height in (("pressure", point.level_height), ("along", point.velocity_height))
    )
    blocked = ~_separable(point, water, omega)  # there the level alone gives the incident wave
    p_back, u_back = np.where(blocked, 0, p_back), np.where(blocked, 1, u_back)
    late = np.exp(1j * omega * shift("delay", water.tank.uncertainty.delay))
    gains = 1 + shift("gain", point.level.gain_u95), (1 + shift("gain", point.velocity.gain_u95, 1)) * late
    rows = [[u_back * gains[0], p_back * gains[1]], [u_on * gains[0] * ~blocked, -p_on * gains[1] * ~blocked]]
    return np.nan_to_num(np.array(rows) / (p_on * u_back + p_back * u_on))


def _values(incident: Measured, reflected: Measured, kr: Measured, point: Point) -> dict[str, Outcome]:
    if kr.value - min(kr.u95, 0.3) > 1.05:
        cause = f"More waves seem to come back than arrive: Kr would be {kr}."
        why = Unmeasured("waves_run_backwards", f"{cause} Check the gain and the delay of {point.velocity.name}.")
        return dict.fromkeys(("incident_height", "kr"), why)
    return {"incident_height": incident, "reflected_height": reflected, "kr": kr, "kr_plain": kr}


def _method(point: Point) -> str:
    return f"separated at one point, from {point.level.name} and {point.velocity.name} (Guza and others, 1984)"


def regular_at(point: Point, water: Water, line: Line) -> dict[str, Outcome]:
    """Of the first harmonic."""
    if not _separable(point, water, omega := np.array([2 * np.pi / line.period.value]))[0]:
        return {"kr": _NOT_SEPARABLE}
    unmixing = _unmixing(point, water, omega)[..., 0]
    amplitudes, scatter = amplitudes_of([point.level, point.velocity], line)
    forward, backward = 2 * np.abs(np.einsum("wst,s->wt", unmixing, amplitudes))
    errors = np.sqrt(2) * np.linalg.norm(scatter @ unmixing[..., 0].T, axis=0)
    method = f"first harmonic from {line.window[0]:.1f} to {line.window[1]:.1f} s, {_method(point)}"
    heights = (
        TRIALS.measured(h, "m", method, scatter=1.15 * e) for h, e in zip((forward, backward), errors, strict=True)
    )
    kr = TRIALS.measured(backward / forward, "1", method, scatter=1.15 * float(np.hypot(*errors)) / forward[0])
    return _values(*heights, kr, point)  # type: ignore[call-arg]


def sea_at(point: Point, water: Water, surface: Surface, spread: float) -> dict[str, Outcome]:
    """Noise and turbulence would pass for waves that run both ways, and are taken out. `spread` is in radians."""
    f, lines = lines_of([point.level, point.velocity], surface.cut.band)
    own, coarse = own_spectrum(point.velocity, size=surface.own.size), surface.own.frequency[surface.used]
    on_coarse = _unmixing(point, water, 2 * np.pi * coarse)
    at = np.clip(np.interp(f, coarse, np.arange(coarse.size)), 0, coarse.size - 1.000001)
    unmixing = on_coarse[..., at.astype(int)] * (1 - at % 1) + on_coarse[..., at.astype(int) + 1] * (at % 1)
    floors = surface.own.floor + 0 * f, np.interp(f, own.frequency, own.background(surface.own.peak or f[0]))
    noise = np.einsum("wstf,sf->wtf", np.abs(unmixing) ** 2, np.array(floors) * (f[1] - f[0]))
    variance = np.abs(np.einsum("wstf,sf->wtf", unmixing, lines)) ** 2 - noise
    both = np.interp(f, coarse, _separable(point, water, 2 * np.pi * coarse)) == 1
    (forward, backward), hands = (variance * both).sum(axis=2), _in_hands(variance[:, 0] * both)
    alone = np.maximum((variance[0] * ~both).sum(axis=1), 0)
    if alone[0] > max(forward[0], 0):
        return {"kr": _NOT_SEPARABLE}
    if forward[0] <= 0:
        return dict.fromkeys(
            ("incident_height", "kr"), Unmeasured("flat_water", "The waves are lost in the turbulence.")
        )
    squared, method = backward / forward, f"{_method(point)}, {surface.within}"
    # A sea that is spread has less velocity along its mean direction, which looks like this much reflection.
    doubts = {"scatter": _jackknife(hands[:, 1] / hands[:, 0]), "spread": 3 * spread**4 / 16 / 1.5}
    doubts["noise"] = BACKGROUND_KNOWN * float(noise[1, 0, both].sum() / forward[0])
    in_squares = TRIALS.measured(squared, "1", method, **doubts)
    value = float(np.sqrt(max(squared[0], 0)))
    u95 = max(np.sqrt(value**2 + in_squares.u95) - value, value - np.sqrt(max(value**2 - in_squares.u95, 0)))
    kr = Measured(value, float(u95), "1", method, {k: v * u95 / in_squares.u95 for k, v in in_squares.budget.items()})
    heights = 4 * np.sqrt(np.maximum(forward + alone, 0))
    scatter = sampling_error(
        surface.density, float(surface.density.sum() * coarse[1] - surface.density.sum() * coarse[0]), surface.own
    )
    more = {"scatter": scatter, "cut": surface.left_out / 1.6, "noise": doubts["noise"] / 2, "spread": spread**2 / 8}
    more["reflection"] = value**2 * alone[0] / (forward[0] + alone[0]) / 3
    incident = TRIALS.measured(heights, "m", method, **{source: share * heights[0] for source, share in more.items()})
    errors = {"Kr": kr.u95 * incident.value / 1.96, "height": kr.value * incident.u95 / 1.96}
    return _values(incident, combined(kr.value * incident.value, "m", method, errors), kr, point)
