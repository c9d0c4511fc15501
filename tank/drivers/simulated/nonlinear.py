"""The water surface at the probes from the fully nonlinear flume, one chunk after another without end.

Each chunk costs only its own steps, so the work is spread evenly and the paddle can be stopped at any chunk.
"""

from copy import copy

import numpy as np

from ....plumbing import Complexes, Floats, InputError
from ....theory import height_over_stroke
from ....theory.flume import Resolution
from ....theory.flume.equations import Water
from ....theory.flume.grid import Grid, resolved_wavelength
from ....theory.flume.run import PaddlePath
from ...setup.geometry import obstacle_span
from ...setup.model import Tank
from ..interface import DeviceError
from .paddle import SimulatedPaddle, driven_motion
from .response import paddle_position, wall_channels
from .settings import SimulatorSettings
from .surface import INTERPOLATION_POINTS, SimulatedSurface, lagrange_weights

# This is finer than a rehearsal, as a real flume is.
_RESOLUTION = Resolution(points_per_wavelength=24)
# A second of water may take this many points times steps. That is about a tenth of a second on one core.
_MAX_WORK = 300_000
# The paddle does not follow the waves in the settings below this multiple of their main frequency. It would drift.
_LOWEST_MULTIPLE = 0.25
# A sample is interpolated from this many steps before it, and from one more after it.
_STEPS_BEFORE = INTERPOLATION_POINTS // 2 - 1


def check_nonlinear_tank(tank: Tank, settings: SimulatorSettings) -> None:
    """Raise InputError if the tank file has something that the nonlinear flume does not know."""
    structure = tank.structure
    wavemaker = tank.wavemaker
    has_wall = bool(structure and structure.kind == "wall")
    given = settings.model_fields_set
    unknown = {
        "a structure other than a wall": structure and not has_wall,
        "channels on a wall": wall_channels(tank),
        "an uneven bed": obstacle_span(tank.model_copy(update={"structure": None})),
        "a current": tank.current,
        "a basin's segments": wavemaker and wavemaker.segments > 1,
        "a plunger or a duck": wavemaker and wavemaker.outline,
        "a `beach` that reflects": "beach" in given and settings.beach and not has_wall,
        "a `paddle` that absorbs": "paddle" in given and has_wall,
    }
    for what, is_there in unknown.items():
        if is_there:
            raise InputError(
                f"{tank.source}, [device.simulated]: the nonlinear flume cannot simulate {what}. "
                "Remove that, or remove `nonlinear`."
            )


class NonlinearSurface:
    """Gives a row for each probe. The arguments are those of `SimulatedSurface`."""

    def __init__(
        self,
        tank: Tank,
        settings: SimulatorSettings,
        paddle: SimulatedPaddle,
        main_frequency: float,
        rate: float,
        chunk_size: int,
    ) -> None:
        self._tank = tank
        self._settings = settings
        self._played = paddle.played
        self._main_frequency = main_frequency
        self._hinge = tank.wavemaker.hinge if tank.wavemaker else None
        self._origin = paddle_position(tank)
        self._x = np.array([probe.x for probe in tank.probes]) - self._origin

        chunk_seconds = chunk_size / rate
        self._grid = grid = self._new_grid(chunk_seconds)
        self._steps_per_chunk = round(chunk_seconds / grid.time_step)
        self._weights = lagrange_weights(self._steps_per_chunk, chunk_size)
        self._water = Water(grid, self._hinge)
        self._latest = np.zeros((self._x.size, _STEPS_BEFORE + 1))
        self._path: PaddlePath | None = None
        if not self._played:
            half_steps = 2 * self._steps_per_chunk
            self._from_waves = SimulatedSurface(
                tank, settings, paddle, self._paddle_response, main_frequency, half_steps / chunk_seconds, half_steps
            )
        self.discard_future()

    def _new_grid(self, chunk_seconds: float) -> Grid:
        tank = self._tank
        period = 1 / self._main_frequency
        beach_start = self._x.max(initial=0) + resolved_wavelength(period, tank.depth, tank.gravity)
        length = tank.structure.x - self._origin if tank.structure else beach_start
        grid = Grid(tank.depth, length, period, bool(tank.structure), tank.gravity, _RESOLUTION, chunk_seconds)
        if grid.point_count / grid.time_step > _MAX_WORK:
            raise InputError(
                f"{tank.source}, [device.simulated]: {length:.3g} m of nonlinear waves of {period:.3g} s are too many "
                "to compute in time. Make longer waves, move the last probe nearer, or remove `nonlinear`."
            )
        reach = self._played.displacement.max() if self._played else 0.0
        if self._x.min(initial=np.inf) <= reach:
            raise InputError(f"{tank.source}: the paddle would strike a probe. Move it beyond x = {reach:.3g} m.")
        return grid

    def _paddle_response(self, frequency: Floats) -> Complexes:
        """Return the paddle's position and velocity for a unit wave, as factors on exp(-iωt)."""
        tank = self._tank
        transfer = height_over_stroke(1 / frequency, tank.depth, hinge=self._hinge, gravity=tank.gravity)
        follows = -np.expm1(-((frequency / (_LOWEST_MULTIPLE * self._main_frequency)) ** 6))
        position = 1j * follows / transfer
        return np.array([position, -2j * np.pi * frequency * position])

    def discard_future(self) -> None:
        """Take in the paddle's future motion anew. Call this whenever it changes."""
        played = self._played
        if played:
            self._path = PaddlePath(driven_motion(played.displacement, played.rate, self._settings), played.rate)
        else:
            self._from_waves.discard_future()

    def _motion(self, number: int) -> Floats:
        """Return a row with the paddle's position and velocity at each half step of this chunk and the next."""
        if self._path:
            half_steps = 2 * self._steps_per_chunk * number + np.arange(4 * self._steps_per_chunk)
            return self._path.at(half_steps * self._grid.time_step / 2)
        return np.hstack([self._from_waves.chunk(number), self._from_waves.chunk(number + 1)])[:2].T

    def chunk(self, number: int) -> Floats:
        """Return the elevations (m) in the next chunk, by probe and sample. Raise DeviceError if a wave breaks."""
        count = self._steps_per_chunk
        step_count = count + INTERPOLATION_POINTS - _STEPS_BEFORE - 1
        motion = self._motion(number)
        modes = np.empty((step_count, self._grid.mode_count))
        water = self._water
        for step in range(step_count):
            if step == count:
                # The last steps only serve the interpolation. They are taken again, because the paddle may be stopped.
                water = copy(water)
            breaks_at = water.step(motion[2 * step + 1], motion[2 * step + 2])
            if breaks_at is not None:
                raise DeviceError(
                    f"A wave would break at x = {breaks_at + self._origin:.2f} m after "
                    f"{(number * count + step) * self._grid.time_step:.1f} s, and the nonlinear flume cannot "
                    "simulate breaking. Make lower waves."
                )
            modes[step] = water.elevation_modes
        at_probes = self._grid.evaluate(modes, motion[2 : 2 * step_count + 1 : 2, 0], self._x)
        # A probe behind a wall stands in still water.
        at_probes[self._x > self._grid.length] = 0
        at_steps = np.hstack([self._latest, at_probes])
        self._latest = at_steps[:, count : count + _STEPS_BEFORE + 1]
        return np.einsum("ps,st->pt", at_steps, self._weights)
