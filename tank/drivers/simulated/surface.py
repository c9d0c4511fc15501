"""The surface at the probes, chunk after chunk without end: the paddle's signal through the flume's response."""

import numpy as np

from ....plumbing import Floats
from ....theory import group_velocity
from ...setup.model import Tank
from .paddle import Paddle
from .response import moved_channels, paddle_position, responses
from .settings import SimulatorSettings

# Waves up to this many times the paddle's frequency pass whole, and those beyond the next not at all.
PASSED, HIGHEST = 3.0, 4.0
# The surface is worked out this many times in the shortest period, and interpolated through this many points.
_OVERSAMPLING, _POINTS = 6, 8
# The water remembers the paddle for this many periods, or this many round trips of its slowest wave.
_PERIODS_KEPT, _ROUND_TRIPS, _MOST_STEPS = 400, 6, 2**17
# A band that ends sharply rings a little ahead of time, for up to this many steps.
_LEAD = 256
# A larger product of matrices wakes threads that then spin for longer than it took.
_ONE_THREAD = 200_000


def _interpolation(steps: int, samples: int) -> Floats:
    """Lagrange's weights from `steps` + _POINTS values to `samples` that evenly fill those steps."""
    at = np.arange(samples) * steps / samples
    first, weights = at.astype(int), np.zeros((steps + _POINTS, samples))
    offset = at - first + _POINTS // 2 - 1
    for i in range(_POINTS):
        others = [(offset - j) / (i - j) for j in range(_POINTS) if j != i]
        weights[first + i, np.arange(samples)] = np.prod(others, axis=0)
    return weights


class SimulatedSurface:
    """Gives a row per probe, one for each channel that a section moves, and a last row with the wave at the paddle."""

    def __init__(
        self, tank: Tank, settings: SimulatorSettings, paddle: Paddle, main: float, rate: float, chunk: int
    ) -> None:
        """`main` is the waves' frequency (Hz)."""
        self._paddle = paddle
        self._steps = int(np.ceil(chunk / rate * _OVERSAMPLING * HIGHEST * main))
        self._step, self._weights = chunk / rate / self._steps, _interpolation(self._steps, chunk)
        reach = (tank.length or max((probe.x for probe in tank.probes), default=0)) - paddle_position(tank)
        slowest = float(group_velocity(1 / (main * HIGHEST), tank.depth, gravity=tank.gravity))
        memory = max(_PERIODS_KEPT / main, _ROUND_TRIPS * 2 * reach / slowest) / self._step
        self._kept = size = max(min(2 ** int(np.ceil(np.log2(memory))), _MOST_STEPS), 4 * self._steps)
        frequency = np.fft.rfftfreq(size, self._step)
        frequency = np.maximum(frequency[frequency < HIGHEST * main], 1e-3 * frequency[1])
        delays = [0.0] * len(tank.probes) + [channel.delay or 0.0 for channel in moved_channels(tank)]
        response = np.exp(-2j * np.pi * np.outer([*delays, 0.0], frequency))
        if settings.waves != "none" or paddle.played:
            response[:-1] *= responses(tank, frequency, main, settings.beach, settings.paddle).conj()
        if settings.wavemaker:
            response[:-1] *= np.interp(frequency, *np.transpose(sorted(settings.wavemaker)))
        response *= np.sin(np.pi / 2 * np.clip((HIGHEST - frequency / main) / (HIGHEST - PASSED), 0, 1)) ** 2
        self._filters = np.fft.rfft(np.roll(np.fft.irfft(response, size), _LEAD, axis=1), 2 * size)
        self._first, self._surface = 0, np.empty((len(response), 0))

    def replan(self) -> None:
        """Forget what was worked out ahead, since the paddle's plan has changed."""
        self._surface = self._surface[:, :0]

    def chunk(self, number: int) -> Floats:
        """Elevations (m) in one chunk. They are worked out many chunks ahead, while the paddle's plan stands."""
        first, count = number * self._steps - _POINTS // 2 + 1, len(self._weights)
        if first + count > self._first + self._surface.shape[1] or not self._surface.size:
            signal = self._paddle.elevation((first + _LEAD + np.arange(-self._kept, self._kept)) * self._step)
            self._first, self._surface = first, np.fft.irfft(self._filters * np.fft.rfft(signal))[:, self._kept :]
        coarse = self._surface[:, first - self._first : first - self._first + count].copy()
        fine = np.empty((len(coarse), self._weights.shape[1]))
        piece = max(_ONE_THREAD // coarse.size, 1)
        for start in range(0, fine.shape[1], piece):
            np.matmul(coarse, self._weights[:, start : start + piece], out=fine[:, start : start + piece])
        return fine
