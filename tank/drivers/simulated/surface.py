"""The water surface at the probes, one chunk after another without end.

The wave at the paddle is convolved with the flume's impulse response, at a coarse time step that just resolves the
waves. Each chunk is then interpolated to the sampling rate.
"""

from collections.abc import Callable

import numpy as np

from ....plumbing import Complexes, Floats
from ....theory import group_velocity
from ...setup.model import Tank
from .paddle import SimulatedPaddle, drive_response
from .response import paddle_position
from .settings import SimulatorSettings

# Waves up to the first multiple of the main frequency pass unchanged. Those beyond the second do not pass at all.
PASSBAND_MULTIPLE = 3.0
CUT_OFF_MULTIPLE = 4.0
# The surface is computed this many times in the shortest period.
_STEPS_PER_PERIOD = 6
# It is interpolated by a polynomial through this many steps.
INTERPOLATION_POINTS = 8
# The impulse response lasts this many main periods, or this many round trips of the slowest wave if that is longer.
_MEMORY_PERIODS = 400
_MEMORY_ROUND_TRIPS = 6
_MAX_MEMORY_STEPS = 2**17
# A band that ends sharply rings a little ahead of time, for up to this many steps.
_LEAD_STEPS = 256
# A matrix product with more multiplications than this wakes threads, which then spin for longer than it took.
_MAX_SINGLE_THREAD_WORK = 200_000


def lagrange_weights(steps: int, samples: int) -> Floats:
    """Return the matrix that interpolates `samples` which evenly fill so many `steps`.

    It takes the values at those steps and at INTERPOLATION_POINTS more around them.
    """
    position = np.arange(samples) * steps / samples
    first_point = position.astype(int)
    position_among_points = position - first_point + INTERPOLATION_POINTS // 2 - 1
    weights = np.zeros((steps + INTERPOLATION_POINTS, samples))
    for i in range(INTERPOLATION_POINTS):
        factors = [(position_among_points - j) / (i - j) for j in range(INTERPOLATION_POINTS) if j != i]
        weights[first_point + i, np.arange(samples)] = np.prod(factors, axis=0)
    return weights


class SimulatedSurface:
    """Gives a row for each sensor, and a last row for the wave at the paddle.

    `sensor_response` takes frequencies (Hz), and returns each sensor's response to the wave at the paddle, as a factor
    on exp(-iωt). `main_frequency` (Hz) is that of the waves. Each chunk has `chunk_size` samples at the sampling
    `rate` (Hz).
    """

    def __init__(
        self,
        tank: Tank,
        settings: SimulatorSettings,
        paddle: SimulatedPaddle,
        sensor_response: Callable[[Floats], Complexes],
        main_frequency: float,
        rate: float,
        chunk_size: int,
    ) -> None:
        self._paddle = paddle
        chunk_seconds = chunk_size / rate
        self._steps_per_chunk = int(np.ceil(chunk_seconds * _STEPS_PER_PERIOD * CUT_OFF_MULTIPLE * main_frequency))
        self._step_seconds = chunk_seconds / self._steps_per_chunk
        self._weights = lagrange_weights(self._steps_per_chunk, chunk_size)
        self._memory_steps = self._impulse_response_length(tank, main_frequency)
        response = self._frequency_response(sensor_response, settings, main_frequency)
        impulse_response = np.roll(np.fft.irfft(response, self._memory_steps), _LEAD_STEPS, axis=1)
        self._filters = np.fft.rfft(impulse_response, 2 * self._memory_steps)
        # The surface is computed many chunks ahead, starting at this step.
        self._first_step = 0
        self._surface = np.empty((len(response), 0))

    def _impulse_response_length(self, tank: Tank, main_frequency: float) -> int:
        """Return the number of steps for which the flume remembers the paddle's motion."""
        end = tank.length or max((probe.x for probe in tank.probes), default=0)
        length = end - paddle_position(tank)
        slowest = float(group_velocity(1 / (main_frequency * CUT_OFF_MULTIPLE), tank.depth, gravity=tank.gravity))
        seconds = max(_MEMORY_PERIODS / main_frequency, _MEMORY_ROUND_TRIPS * 2 * length / slowest)
        power_of_two = 2 ** int(np.ceil(np.log2(seconds / self._step_seconds)))
        return max(min(power_of_two, _MAX_MEMORY_STEPS), 4 * self._steps_per_chunk)

    def _frequency_response(
        self, sensor_response: Callable[[Floats], Complexes], settings: SimulatorSettings, main_frequency: float
    ) -> Complexes:
        """Return each row's response to the wave at the paddle, at the FFT's frequencies below the cut-off."""
        frequency = np.fft.rfftfreq(self._memory_steps, self._step_seconds)
        nearly_zero = 1e-3 * frequency[1]
        frequency = np.maximum(frequency[frequency < CUT_OFF_MULTIPLE * main_frequency], nearly_zero)
        response = np.vstack([sensor_response(frequency).conj(), np.ones(frequency.size, dtype=complex)])
        response[:-1] *= drive_response(settings, frequency)
        taper = np.clip((CUT_OFF_MULTIPLE - frequency / main_frequency) / (CUT_OFF_MULTIPLE - PASSBAND_MULTIPLE), 0, 1)
        response *= np.sin(np.pi / 2 * taper) ** 2
        return response

    def discard_future(self) -> None:
        """Forget what has been computed ahead. Call this whenever the paddle's future motion changes."""
        self._surface = self._surface[:, :0]

    def _compute_ahead(self, first_step: int) -> None:
        """Compute the surface from this step onwards, by an overlap-save convolution."""
        steps = first_step + _LEAD_STEPS + np.arange(-self._memory_steps, self._memory_steps)
        at_paddle = self._paddle.elevation(steps * self._step_seconds)
        self._first_step = first_step
        self._surface = np.fft.irfft(self._filters * np.fft.rfft(at_paddle))[:, self._memory_steps :]

    def chunk(self, number: int) -> Floats:
        """Return the elevations (m) in one chunk, by row and sample."""
        first_step = number * self._steps_per_chunk - INTERPOLATION_POINTS // 2 + 1
        step_count = len(self._weights)
        if first_step + step_count > self._first_step + self._surface.shape[1] or not self._surface.size:
            self._compute_ahead(first_step)
        start = first_step - self._first_step
        coarse = self._surface[:, start : start + step_count].copy()
        fine = np.empty((len(coarse), self._weights.shape[1]))
        piece_size = max(_MAX_SINGLE_THREAD_WORK // coarse.size, 1)
        for first_sample in range(0, fine.shape[1], piece_size):
            piece = slice(first_sample, first_sample + piece_size)
            np.matmul(coarse, self._weights[:, piece], out=fine[:, piece])
        return fine
