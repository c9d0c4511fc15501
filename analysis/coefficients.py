"""Heights, Kr, Kt and the energy balance from the waves that travel each way, for every kind of run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..tank import Notice, Tank
from ..tank.geometry import DOWNSTREAM, UPSTREAM, centre_of, current_at, ends_at_a_wall, is_symmetric, obstacle_span
from ..theory.arrays import Complexes, Flags, Floats
from ..theory.dispersion import action_flux
from .both_sides import AtStructure, Wave, most_moved, own_waves
from .groups import positions
from .separation import wavenumbers
from .traces import Trace, names
from .uncertainty import Z95, Measured, Outcome, Trials, Unmeasured

# A wave towards the paddle that is this many times the one from it is no reflection of it.
BACKWARDS = 2.0
# No beach or wall returns this many times what reaches it. Under the second share of the incident wave, that may be
# left over from the train's front, behind a structure that lets little through.
BEYOND_A_WALL, LEFT_OVER = 1.2, 0.1
# Waves from behind of more than the first share spoil Kr and Kt as properties of the structure. Few beaches reflect
# more than the second.
BEACH_MATTERS, POOR_BEACH = 0.1, 0.4
NO_BEACH_ARRAY = Unmeasured("too_few_probes", "It takes two calibrated probes with nothing before the beach.")
NOTHING_PASSES = Unmeasured("wall", "No wave passes a wall.")


@dataclass(frozen=True, eq=False)
class TwoWays:
    """Heights for each trial at one group. Where `backward` could not be separated, `forward` is the probes' own.

    `doubts` are standard uncertainties of backward over forward that the trials do not hold, by their source.
    """

    traces: tuple[Trace, ...]
    forward: Floats
    backward: Floats | None
    method: str
    waves: AtStructure
    doubts: Mapping[str, float] = field(default_factory=dict, kw_only=True)

    @property
    def reflection(self) -> float | None:
        """Backward over forward, as measured."""
        return None if self.backward is None else float(self.backward[0] / self.forward[0])


@dataclass(frozen=True)
class Echo:
    """The shares of the windows in front and behind that the beach's echo may be in.

    If it is `steady`, it fills both, and the four waves at the structure belong together.
    """

    front: float = 1.0
    behind: float = 1.0
    steady: bool = True


@dataclass(frozen=True, eq=False)
class Ratio:
    """Kr or Kt for each trial, how it was found, and the standard uncertainties that the trials do not hold."""

    values: Floats
    method: str
    doubts: Mapping[str, float]

    def measured(self, trials: Trials) -> Measured:
        """With all its uncertainty."""
        return trials.measured(self.values, "1", self.method, **self.doubts)


def no_probe(group: str, tank: Tank) -> Unmeasured:
    """For what needs a probe that is not there."""
    if group == DOWNSTREAM and ends_at_a_wall(tank):
        return NOTHING_PASSES
    return Unmeasured(
        "too_few_probes", f"No working, calibrated probe is {group}. Add one, or name one with --{group}."
    )


def cannot_separate(traces: Sequence[Trace], tank: Tank, period: float) -> Unmeasured:
    """Why these probes give no reflection."""
    if positions(traces) < 2:
        return Unmeasured(
            "too_few_probes",
            f"Separating a reflection takes probes at two different x, and {names(traces)} gives one.",
        )
    k, k_back = wavenumbers(tank, 2 * np.pi / period, traces[0].depth)
    if np.isnan(k_back):
        return Unmeasured("blocked", "The current blocks a reflected wave of this period.")
    spacings = ", ".join(f"{dx * k / (2 * np.pi):.2f}" for dx in np.diff([trace.x for trace in traces]))
    return Unmeasured(
        "spacing",
        f"The spacing of {names(traces)} is {spacings} wavelengths, too near to zero or a multiple of half a "
        f"wavelength to tell incident from reflected. Set two of them about {np.pi / (2 * k):.2f} m apart.",
    )


def flux_ratios(tank: Tank, period: float, before: float, behind: float) -> tuple[float, float]:
    """What a reflected and a transmitted wave carry, over an incident one as high: 1 and cg2/cg1 in still water."""
    incident, reflected, transmitted = (
        action_flux(2 * np.pi / period, depth, sign * current_at(tank, depth), tank.gravity)
        for depth, sign in ((before, 1), (before, -1), (behind, 1))
    )
    return float(reflected / incident), float(transmitted / incident)


def _backwards(front: TwoWays) -> Unmeasured:
    return Unmeasured(
        "waves_run_backwards",
        f"At {names(front.traces)} the waves travel towards falling x. Check that x rises away from the wavemaker, "
        "and that the window is not after the paddle's stop.",
    )


def _miswired(trials: Trials, front: TwoWays | None, behind: TwoWays) -> Unmeasured | None:
    """Two probes fit any two waves, so a mistake in either shows only as an echo that cannot be."""
    if behind.backward is None or (front and behind.backward[0] < LEFT_OVER * front.forward[0]):
        return None
    excess = trials.measured(behind.backward - BEYOND_A_WALL * behind.forward, "m", "")
    if excess.value <= excess.u95:
        return None
    return Unmeasured(
        "waves_run_backwards",
        f"At {names(behind.traces)} more comes back than goes to the beach, which cannot be. Check each one's x, "
        "column, sign and gain, and that the window is not after the paddle's stop.",
    )


def _from_the_beach(behind: TwoWays, beach: float, tank: Tank, x: float) -> Complexes:
    """The echo of a beach that reflects so much, as it comes to x, up to a constant phase.

    With no length given, the beach is put just behind the probes, where least of its effect cancels.
    """
    k = np.nansum(wavenumbers(tank, behind.waves.omega, behind.traces[0].depth), axis=0)
    return beach * behind.waves.forward.lines * np.exp(-1j * k * ((tank.length or behind.traces[-1].x) - x))


def _unseparated_echo(front: TwoWays | None, behind: TwoWays, tank: Tank, echo: Echo) -> float:
    """The relative standard uncertainty of a transmitted height that has the beach's echo in it."""
    if behind.backward is not None:
        return 0.0
    in_front = front.reflection if front and obstacle_span(tank) is None and echo.steady else None
    beach = echo.behind * (tank.uncertainty.beach if in_front is None else in_front)
    passed = behind.waves.forward.lines
    moved = most_moved(passed, _from_the_beach(behind, beach, tank, behind.traces[0].x))
    return moved / max(float(np.linalg.norm(passed)), 1e-300) / Z95


def is_solved(front: TwoWays | None, behind: TwoWays | None, tank: Tank, echo: Echo) -> bool:
    """Whether the beach's echo can be taken out of Kr and Kt."""
    separated = front and behind and front.backward is not None and behind.backward is not None
    return bool(separated and echo.steady and is_symmetric(tank))


def _own_ratios(kr: Ratio, kt: Ratio, front: TwoWays, behind: TwoWays, among: Flags | None) -> tuple[Ratio, Ratio]:
    reflected, passed = own_waves(front.waves, behind.waves)
    change = (reflected.variance(among) - front.waves.backward.variance(among)) / front.waves.forward.variance(among)
    factor = np.sqrt(passed.variance(among) / behind.waves.forward.variance(among))
    how = f"; less what the beach's echo adds, from the four waves at {names(front.traces + behind.traces)}"
    # What the probes behind leave unexplained reads as an echo there, of which a part would pass the structure.
    passing = {"echo": float(np.linalg.norm([*behind.doubts.values()]) * kt.values[0] ** 2 * kr.values[0])}
    return (
        Ratio(np.sqrt(np.maximum(kr.values**2 + change, 0)), kr.method + how, {**kr.doubts, **passing}),
        Ratio(kt.values * factor, kt.method + how, kt.doubts),
    )


def _bounded(ratio: Ratio, wave: Wave, added: Complexes) -> Ratio:
    """With the most that the echo can have added to the wave in its uncertainty."""
    share = most_moved(wave.lines, added) / max(float(np.linalg.norm(wave.lines)), 1e-300)
    error = float(np.hypot(ratio.doubts.get("echo", 0.0), share * ratio.values[0] / Z95))
    return Ratio(ratio.values, ratio.method, {**ratio.doubts, "echo": error})


def of_the_structure(
    kr: Ratio | None, kt: Ratio, front: TwoWays, behind: TwoWays, tank: Tank, echo: Echo, among: Flags | None = None
) -> tuple[Ratio | None, Ratio]:
    """From the plain ratios, of all lines or of some, to the structure's own: solved for, or else bounded."""
    if obstacle_span(tank) is None:
        return kr, kt
    if kr and is_solved(front, behind, tank, echo):
        return _own_ratios(kr, kt, front, behind, among)
    returning = behind.waves.backward.lines
    if behind.backward is None:
        returning = _from_the_beach(behind, tank.uncertainty.beach, tank, centre_of(tank))
    kept = np.ones(returning.size) if among is None else among * 1.0
    period = 2 * np.pi / np.average(front.waves.omega, weights=np.abs(front.waves.forward.lines) ** 2 + 1e-300)
    on = np.nan_to_num(flux_ratios(tank, period, front.traces[0].depth, behind.traces[0].depth)[1], nan=1.0)
    # From behind, a structure passes what it does from the front, and reflects no more than the rest.
    passes, reflects = min(on * kt.values[0], on**0.5), np.sqrt(max(1 - on * kt.values[0] ** 2, 0))
    return (
        kr and _bounded(kr, front.waves.backward.times(kept), echo.front * passes * returning * kept),
        _bounded(kt, behind.waves.forward.times(kept), echo.behind * reflects * returning * kept),
    )


def _loss(trials: Trials, kr: Ratio, kt: Ratio, back: float, on: float) -> Measured:
    doubts = {
        source: 2 * float(np.hypot(*(f * r.values[0] * r.doubts.get(source, 0) for f, r in ((back, kr), (on, kt)))))
        for source in {**kr.doubts, **kt.doubts}
    }
    return trials.measured(1 - back * kr.values**2 - on * kt.values**2, "1", "1 - Kr² - Kt² cg2/cg1", **doubts)


def _kt_method(front: TwoWays, behind: TwoWays) -> str:
    if front.backward is None:
        return f"plain ratio of the height at {names(behind.traces)} to that at {names(front.traces)}"
    separated = "separated " if behind.backward is not None else ""
    return f"{separated}height at {names(behind.traces)} over the separated incident height"


def coefficients(
    trials: Trials, front: TwoWays | None, behind: TwoWays | None, tank: Tank, period: float, echo: Echo
) -> dict[str, Outcome]:
    """All that follows from the two groups."""
    found: dict[str, Outcome] = dict.fromkeys(
        ("incident_height", "reflected_height", "kr", "kt", "loss"), no_probe(UPSTREAM, tank)
    )
    found["transmitted_height"], kr, mixed = no_probe(DOWNSTREAM, tank), None, 0.0
    if miswired := behind and _miswired(trials, front, behind):
        found |= dict.fromkeys(("transmitted_height", "beach_reflection"), miswired)
    elif behind:
        mixed = _unseparated_echo(front, behind, tank, echo)
        found["transmitted_height"] = trials.measured(
            behind.forward, "m", behind.method, echo=mixed * behind.forward[0]
        )
    if not front:
        return found
    found["incident_height"] = trials.measured(front.forward, "m", front.method)
    if front.backward is None:
        found |= dict.fromkeys(("reflected_height", "kr", "loss"), cannot_separate(front.traces, tank, period))
    elif front.backward[0] > BACKWARDS * front.forward[0]:
        found["reflected_height"] = trials.measured(front.backward, "m", front.method)
        return found | dict.fromkeys(("kr", "kt", "loss"), _backwards(front))
    else:
        doubts = {source: error * front.forward[0] for source, error in front.doubts.items()}
        found["reflected_height"] = trials.measured(front.backward, "m", front.method, **doubts)
        kr = Ratio(front.backward / front.forward, front.method, front.doubts)
        found["kr"] = found["kr_plain"] = kr.measured(trials)
    if miswired or not behind:
        return found | dict.fromkeys(("kt", "loss"), found["transmitted_height"])
    plain = behind.forward / front.forward
    kt = Ratio(plain, _kt_method(front, behind), {"echo": mixed * plain[0]})
    found["kt_plain"] = kt.measured(trials)
    kr, kt = of_the_structure(kr, kt, front, behind, tank, echo)
    found["kt"] = kt.measured(trials)
    if kr:
        fluxes = flux_ratios(tank, period, front.traces[0].depth, behind.traces[0].depth)
        found |= {"kr": kr.measured(trials), "loss": _loss(trials, kr, kt, *fluxes)}
    return found


def unseparated(front: TwoWays, found: dict[str, Outcome], notices: list[Notice]) -> dict[str, Outcome]:
    """For a reflection that may be there and cannot be separated: a warning, or the values to withdraw."""
    if positions(front.traces) > 1:  # they may all stand on nodes, or all on antinodes
        return dict.fromkeys(("incident_height", "kt"), found["kr"])
    message = (
        f"The incident height is simply that at {names(front.traces)}, and any Kt a plain ratio: a reflection "
        "would be in them, and is not in their uncertainty. Add a probe in front to separate it."
    )
    notices.append(Notice("not_separated", message))
    return {}


def beach_notices(
    found: dict[str, Outcome], front: TwoWays | None, behind: TwoWays | None, tank: Tank, echo: Echo
) -> list[Notice]:
    """When much arrives from behind, and could not be taken out or may be a mistake."""
    if not (behind and isinstance(found["transmitted_height"], Measured) and (beach := behind.reflection)):
        return []
    solved, may_be_wrong = is_solved(front, behind, tank, echo), positions(behind.traces) == 2 and beach > POOR_BEACH
    if not (may_be_wrong or (beach > BEACH_MATTERS and not solved)):
        return []
    message = f"The beach sends {beach:.0%} of the transmitted wave back during the window."
    if not solved and obstacle_span(tank):
        message += " What the structure does with that echo is in Kr and Kt, and widens their uncertainty."
        if tank.structure and tank.structure.kind == "other" and tank.structure.symmetric is None:
            message += " If the structure is the same from both sides, add symmetric = true to [structure]."
    if positions(behind.traces) == 2:
        message += f" A wrong gain, sign or x at {names(behind.traces)} would look the same, and spoil Kt."
    return [Notice("beach_echo", message)]
