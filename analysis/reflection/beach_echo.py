"""The beach's echo in Kr and Kt: taken out where that can be done, and otherwise bounded in their uncertainty."""

import numpy as np

from ...plumbing import Complexes, Flags, Notice
from ...tank import Tank
from ...tank.setup.geometry import centre_of, is_symmetric, obstacle_span
from ..methods.both_sides import Wave, most_moved, own_waves
from ..methods.uncertainty import Z95, Measured, Outcome
from ..probes.arrays import wavenumbers
from ..probes.groups import positions
from ..probes.traces import names
from .two_ways import Echo, Ratio, TwoWays, flux_ratios

# Waves from behind of more than the first share spoil Kr and Kt as properties of the structure. Few beaches reflect
# more than the second.
BEACH_MATTERS, POOR_BEACH = 0.1, 0.4


def _from_the_beach(behind: TwoWays, beach: float, tank: Tank, x: float) -> Complexes:
    """The echo of a beach that reflects so much, as it comes to x, up to a constant phase.

    With no length given, the beach is put just behind the probes, where least of its effect cancels.
    """
    k = np.nansum(wavenumbers(tank, behind.waves.omega, behind.traces[0].depth), axis=0)
    return beach * behind.waves.forward.lines * np.exp(-1j * k * ((tank.length or behind.traces[-1].x) - x))


def unseparated_echo(front: TwoWays | None, behind: TwoWays, tank: Tank, echo: Echo) -> float:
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
    how = f"; corrected for the beach's echo, using the four waves at {names(front.traces + behind.traces)}"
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
    on = np.nan_to_num(flux_ratios(tank, float(period), front.traces[0].depth, behind.traces[0].depth)[1], nan=1.0)
    # From behind, a structure passes what it does from the front, and reflects no more than the rest.
    passes, reflects = min(on * kt.values[0], on**0.5), np.sqrt(max(1 - on * kt.values[0] ** 2, 0))
    return (
        kr and _bounded(kr, front.waves.backward.times(kept), echo.front * passes * returning * kept),
        _bounded(kt, behind.waves.forward.times(kept), echo.behind * reflects * returning * kept),
    )


def beach_notices(
    found: dict[str, Outcome], front: TwoWays | None, behind: TwoWays | None, tank: Tank, echo: Echo
) -> list[Notice]:
    """When much arrives from behind, and could not be taken out or may be a mistake."""
    if not (behind and isinstance(found["transmitted_height"], Measured) and (beach := behind.reflection)):
        return []
    solved, may_be_wrong = is_solved(front, behind, tank, echo), positions(behind.traces) == 2 and beach > POOR_BEACH
    if not (may_be_wrong or (beach > BEACH_MATTERS and not solved)):
        return []
    message = f"The beach reflects {beach:.0%} of the transmitted wave during the window."
    if not solved and obstacle_span(tank):
        message += " Kr and Kt include the effect of that echo, which increases their uncertainty."
        if tank.structure and tank.structure.kind == "other" and tank.structure.symmetric is None:
            message += " If the structure is the same from both sides, add symmetric = true to [structure]."
    if positions(behind.traces) == 2:
        message += f" A wrong gain, sign or x at {names(behind.traces)} would look the same, and make Kt wrong."
    return [Notice("beach_echo", message)]
