"""The free surface, by the high-order spectral method (West and others, 1987; Dommermuth and Yue, 1987).

The unknowns are the elevation η and the potential ψ on the surface. At points that move with the velocity u,

    ∂η/∂t = (1 + η'²) W - η' (ψ' - u)
    ∂ψ/∂t = -gη + ((1 + η'²) W² - (ψ' - u)² + u²)/2

The prime is ∂/∂x, and W is the vertical velocity on the surface. W is the paddle's part, and a series in powers of the
steepness for the rest. Each product is cut off at the same power.

The state is the array of modes b = η + iωψ/g, which linear waves turn as exp(-iωt). That turning is done exactly, by an
integrating factor, and the classical Runge-Kutta method steps only what remains.
"""

from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from .grid import Grid
from .paddle import Flap, Piston

# A wave breaks once its surface is as steep as the sides of Stokes's corner of 120° (McAllister and others, 2023).
BREAKING_SLOPE = float(np.tan(np.radians(30)))
# At its far end, the beach damps at this multiple of the main angular frequency.
_BEACH_DAMPING = 1.0
# The shortest wave is damped at this multiple of it. The damping falls with this power of the wavenumber.
_RIPPLE_DAMPING = 1.0
_RIPPLE_POWER = 32


class _Instant(NamedTuple):
    """What depends on the paddle's `position` and `velocity` alone.

    `k` and `paddle_modes` go with the modes that are kept. Row j of `vertical` turns the modes of a potential into
    those of its derivative of order j + 1 in z. `drift` is the velocity of the points. See `Piston` for the rest.
    """

    position: float
    velocity: float
    k: Floats
    vertical: Floats
    paddle_modes: Floats
    drift: Floats
    slip: Floats
    missed_rising: Floats


class Water:
    """The water on a grid, in front of a piston, or of a flap with this `hinge` (m above the bed).

    It starts at rest, with the paddle at this `position` (m).
    """

    def __init__(self, grid: Grid, hinge: float | None, position: float = 0.0) -> None:
        # scipy is slow to import. These transforms are those of `scipy.fft`, at less cost for each call.
        from scipy.fftpack import dct

        self._dct = dct
        self.grid = grid
        self._paddle = Piston(grid) if hinge is None else Flap(grid, hinge)
        k = grid.k[: grid.mode_count]
        self._linear_rising = k * np.tanh(k * grid.depth)
        omega = np.sqrt(grid.gravity * self._linear_rising)
        self._potential_to_state = omega / grid.gravity
        self._state_to_potential = np.append(0, grid.gravity / omega[1:])
        self._half_turn = np.exp(-0.5j * omega * grid.time_step)
        self._ripple_damping = _RIPPLE_DAMPING * grid.main_omega * (k / k[-1]) ** _RIPPLE_POWER

        self._beach = slice(int(np.searchsorted(grid.x, grid.length)), None)
        on_beach = grid.x[self._beach] - grid.length
        self._beach_damping = _BEACH_DAMPING * grid.main_omega * (on_beach / on_beach.max(initial=0)) ** 2
        self._remaining = 1 - grid.x / grid.end
        self._alternating = (-1.0) ** np.arange(1, grid.point_count + 1)

        self.state: Complexes = np.zeros(grid.mode_count, dtype=complex)
        self._now = self._instant(position, 0.0)
        self._rate, self._slope = self._remaining_rate(self.state, self._now)

    @property
    def elevation_modes(self) -> Floats:
        """The modes of the elevation (m)."""
        return self.state.real

    @property
    def potential_modes(self) -> Floats:
        """The modes of the potential on the surface (m²/s)."""
        return self.state.imag * self._state_to_potential

    def set_surface(self, elevation_modes: Floats, potential_modes: Floats) -> None:
        """Put these waves into the flume."""
        self.state = elevation_modes + 1j * self._potential_to_state * potential_modes
        self._rate, self._slope = self._remaining_rate(self.state, self._now)

    def step(self, middle: Floats, end: Floats) -> float | None:
        """Go one time step on, given the paddle's position and velocity in the `middle` and at the `end` of it.

        If a wave would break, return its x (m) and leave the water as it was.
        """
        dt = self.grid.time_step
        turn = self._half_turn
        halfway = self._instant(*middle.tolist())
        then = self._instant(*end.tolist())
        with np.errstate(over="ignore", invalid="ignore"):
            turned = turn * self.state
            first = turn * self._rate
            second, _ = self._remaining_rate(turned + dt / 2 * first, halfway)
            third, _ = self._remaining_rate(turned + dt / 2 * second, halfway)
            fourth, _ = self._remaining_rate(turn * (turned + dt * third), then)
            state = turn * (turned + dt / 6 * (first + 2 * (second + third))) + dt / 6 * fourth
            rate, slope = self._remaining_rate(state, then)
        if not np.abs(slope).max() < BREAKING_SLOPE:
            steepest = np.argmax(np.abs(slope if np.isfinite(slope).all() else self._slope))
            return float(self.grid.end - (self.grid.end - then.position) * self._remaining[steepest])
        self.state, self._rate, self._slope, self._now = state, rate, slope, then
        return None

    def _instant(self, position: float, velocity: float) -> _Instant:
        grid = self.grid
        span = grid.end - position
        k = grid.k * (grid.end / span)
        vertical = np.empty((grid.order, k.size))
        vertical[0] = k * np.tanh(k * grid.depth)
        vertical[1] = k * k
        for row in range(2, grid.order):
            np.multiply(vertical[row - 2], vertical[1], out=vertical[row])
        paddle_modes = velocity * self._paddle.linear_modes(span)
        slip = velocity * self._paddle.slip
        missed_rising = velocity * self._paddle.missed_rising
        drift = velocity * self._remaining
        return _Instant(position, velocity, k[: grid.mode_count], vertical, paddle_modes, drift, slip, missed_rising)

    def _to_points(self, modes: Floats) -> Floats:
        return self._dct(modes, 3, overwrite_x=True)

    def _to_modes(self, values: Floats) -> Floats:
        modes = self._dct(values, 2, overwrite_x=True)
        modes *= 0.5 / self.grid.point_count
        return modes

    def _remaining_rate(self, state: Complexes, now: _Instant) -> tuple[Complexes, Floats]:
        """Return the state's rate of change without the turning of linear waves, and the slope at the points."""
        grid = self.grid
        order = grid.order
        kept = grid.mode_count
        elevation_modes = state.real
        potential_modes = state.imag * self._state_to_potential
        wave_modes = potential_modes - now.paddle_modes

        # A sine series is a cosine series with the modes reversed and every other value negated, so one call does all.
        rows = np.zeros((order + 3, grid.point_count))
        rows[0, :-kept:-1] = (now.k * elevation_modes)[1:]
        rows[1, :-kept:-1] = (now.k * wave_modes)[1:]
        rows[2, :kept] = elevation_modes
        np.multiply(now.vertical[:, :kept], wave_modes, out=rows[3:, :kept])
        rows = self._to_points(rows)
        rows[:2] *= self._alternating
        slope, along, elevation = rows[:3]
        along += now.slip

        paddle_potential, paddle_rising = self._paddle.at_surface(elevation, wave_modes, now.position, now.velocity)
        rising, last_potential = self._vertical_velocity(elevation, rows[3:], paddle_potential, now.vertical)
        rising[0] += paddle_rising

        # Row m of `up_to` is W up to the power m + 1.
        up_to = rising.copy()
        for row in range(1, order):
            up_to[row] += up_to[row - 1]
        rates = np.empty((3, grid.point_count))
        rates[0] = up_to[-1] - slope * along
        rates[1] = _cut_square(rising, up_to, order) + (now.drift - along) * (now.drift + along)
        rates[2] = last_potential
        if order > 2:
            slope_squared = slope * slope
            rates[0] += slope_squared * up_to[order - 3]
            if order > 3:
                rates[1] += slope_squared * _cut_square(rising, up_to, order - 2)
        rates[1] *= 0.5
        self._absorb(rates, elevation, along, now)

        elevation_rate, potential_rate, last_modes = self._to_modes(rates)[:, :kept]
        rate = np.empty(kept, dtype=complex)
        elevation_rate += now.vertical[0, :kept] * last_modes + now.missed_rising
        rate.real = elevation_rate - self._linear_rising * potential_modes
        rate.imag = self._potential_to_state * (potential_rate - self._ripple_damping * wave_modes)
        return rate, slope

    def _vertical_velocity(
        self, elevation: Floats, derivatives: Floats, paddle_potential: Floats, vertical: Floats
    ) -> tuple[Floats, Floats]:
        """Return W by power of the steepness, and the potential of the last power at still water.

        `derivatives` are those in z of the first power's potential. Each power's potential cancels what the lower ones
        leave on the surface. The last one's own part of W is left to the caller, who can add it to the modes.
        """
        order = self.grid.order
        # Row j is η^j/j!, for the Taylor series about still water.
        taylor = np.empty_like(derivatives)
        taylor[0] = 1
        for row in range(1, order):
            np.multiply(taylor[row - 1], elevation / row, out=taylor[row])
        rising = taylor * derivatives
        potentials = -taylor[1:] * derivatives[:-1]
        potentials[0] -= paddle_potential
        for power in range(1, order - 1):
            count = order - power
            derivatives = self._to_points(vertical[:count] * self._to_modes(potentials[power - 1]))
            rising[power:] += taylor[:count] * derivatives
            potentials[power:] -= taylor[1:count] * derivatives[:-1]
        return rising, potentials[-1]

    def _absorb(self, rates: Floats, elevation: Floats, along: Floats, now: _Instant) -> None:
        """Add the beach to the rates. It damps the elevation and the velocity alike, so long waves do not reflect."""
        beach = self._beach
        spacing = (self.grid.end - now.position) / self.grid.point_count
        rates[0, beach] -= self._beach_damping * elevation[beach]
        pressure_steps = spacing * self._beach_damping * (along[beach] + now.drift[beach])
        rates[1, beach] -= pressure_steps.cumsum() - pressure_steps / 2


def _cut_square(terms: Floats, partial_sums: Floats, power: int) -> Floats:
    """Return the square of a series up to this power. Its `terms` and their `partial_sums` begin with the first."""
    return np.einsum("mp,mp->p", terms[: power - 1], partial_sums[power - 2 :: -1])
