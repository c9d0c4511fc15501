"""A wavemaker's signal through an NI card's analog outputs: one finite task, written whole before it starts."""

from contextlib import suppress
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, TaskMode
from nidaqmx.errors import Error
from nidaqmx.stream_writers import AnalogMultiChannelWriter

from ...theory import InputError
from ...theory.arrays import Floats
from ..model import Tank
from ..wavemaker.limits import check_motion
from ..wavemaker.playing import way_back
from ..wavemaker.signal import Signal, resampled, wavemaker_of
from .interface import DeviceError

_WRITE_TIMEOUT = 30.0


class Output:
    """Its methods raise NI's errors as they come."""

    def __init__(self, signal: Signal, tank: Tank) -> None:
        wavemaker = wavemaker_of(tank)
        if not wavemaker.gain or len(set(wavemaker.channel)) != len(wavemaker.channel) != 0:
            raise InputError(f"{tank.source}: [wavemaker] needs its gain in metres per volt, and no channel twice.")
        if len(wavemaker.channel) != wavemaker.segments or any(set(":,") & set(name) for name in wavemaker.channel):
            raise InputError(
                f"{tank.source}: [wavemaker] needs one output for each of its {wavemaker.segments} segments, as in "
                'channel = "Dev1/ao0", or a list of such.'
            )
        self._signal, self._tank, self._gain = signal, tank, wavemaker.gain
        self._task: Any = None
        self._sent = 0

    def _prepare(self, samples: int) -> float:
        """A new task; returns the rate that the card makes of the signal's."""
        wavemaker, self._task = wavemaker_of(self._tank), nidaqmx.Task()
        for name in wavemaker.channel:
            self._task.ao_channels.add_ao_voltage_chan(name, "", -wavemaker.volts, wavemaker.volts)
        self._task.timing.cfg_samp_clk_timing(
            self._signal.rate, sample_mode=AcquisitionType.FINITE, samps_per_chan=samples
        )
        return float(self._task.timing.samp_clk_rate)

    def _start(self, displacement: Floats) -> None:
        writer = AnalogMultiChannelWriter(self._task.out_stream)
        writer.write_many_sample(np.ascontiguousarray(displacement / self._gain), _WRITE_TIMEOUT)
        self._task.control(TaskMode.TASK_COMMIT)  # so that once it is stopped it still knows how far it got
        self._task.start()

    def arm(self, trigger: str) -> float:
        """Have it wait for this terminal, and return its rate. At another rate than the signal's, times are kept."""
        signal = self._signal
        rate = self._prepare(signal.displacement.shape[1])
        if abs(rate / signal.rate - 1) > 1e-9:
            self._signal = signal = resampled(signal, rate)
            check_motion(signal, self._tank)
            samples = signal.displacement.shape[1]
            self._task.timing.cfg_samp_clk_timing(rate, sample_mode=AcquisitionType.FINITE, samps_per_chan=samples)
        self._task.triggers.start_trigger.cfg_dig_edge_start_trig(trigger)
        self._start(signal.displacement)
        return rate

    def is_done(self) -> bool:
        """Whether the whole signal has gone out. After an underflow this raises."""
        return self._task.is_task_done()

    @property
    def seconds(self) -> float:
        """How much had gone out when it was stopped."""
        return self._sent / self._signal.rate

    def bring_to_rest(self, *, begun: bool) -> None:
        """Stop, and lead each output from the voltage that it holds to zero. Raises if that voltage is not known.

        It has `begun` if the inputs have.
        """
        if self._task is None:
            return
        try:
            if not self._halt() and begun:
                raise DeviceError("The card does not say how far the signal had got.")
            if self._sent and (held := self._signal.displacement[:, self._sent - 1]).any():
                self.release()
                ramp = way_back(held, self._signal.rate, self._tank)
                self._prepare(ramp.shape[1])
                self._start(ramp)
                self._task.wait_until_done(ramp.shape[1] / self._signal.rate + 5)
        finally:
            self.release()

    def _halt(self) -> int:
        """A task that has failed repeats its error at any call, so the count is asked for before and after."""
        before = None
        with suppress(Error):
            before = self._task.out_stream.total_samp_per_chan_generated
        with suppress(Error):
            self._task.stop()
        try:
            sent = max(self._task.out_stream.total_samp_per_chan_generated, before or 0)
        except Error:
            if before is None:
                raise
            sent = before
        self._sent = min(sent, self._signal.displacement.shape[1])
        return self._sent

    def release(self) -> None:
        """Clear the task. The outputs keep their voltage."""
        task, self._task = self._task, None
        if task is not None:
            task.close()
