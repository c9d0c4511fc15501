"""A wavemaker's motion through an NI card's analog outputs, as one finite task.

What has been written to a card cannot be taken back, and a task that is stopped halts the paddle at once. So a paddle
with a limit of acceleration is written to just ahead of time, and is halted by writing another ending. Any other gets
its whole signal before the start, which no stall of the computer can disturb.

Some cards take only an even number of samples, so every task and every write has an even number.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, RegenerationMode, TaskMode, TerminalConfiguration
from nidaqmx.errors import Error
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.stream_writers import AnalogMultiChannelWriter
from nidaqmx.system import Device

from ....plumbing import Floats, InputError
from ...setup.model import Tank
from ...wavemaker.limits import check_motion
from ...wavemaker.playback.halting import braking, deceleration_for, halt, way_back
from ...wavemaker.signal import Signal, resampled, wavemaker_of
from ..interface import DeviceError
from .errors import CARD_LOST, NO_ROUTE, NO_SUCH_CHANNEL, NO_SUCH_PROPERTY, NOT_SUPPORTED, code_of, explained, optional
from .inputs import card_of

# How far ahead (s) it is written. A stop takes effect this late, and a computer that stalls for longer ends the signal.
LEAD_SECONDS = 1.0
POLL_SECONDS = 0.02
_WRITE_TIMEOUT, _LATE_SECONDS, _READINGS = 30.0, 5.0, 25
_OWN_CONTROLLER = (
    "Use a card that can, such as one of NI's M or X series, or modules in one chassis. "
    "Or load the signal into the wavemaker's controller, and record without playing it."
)


def check_wiring(tank: Tank) -> float:
    """The metres for a volt. Raises InputError unless [wavemaker] says how the paddle is wired."""
    wavemaker = wavemaker_of(tank)
    if not wavemaker.gain or len(set(wavemaker.channel)) != len(wavemaker.channel) != 0:
        raise InputError(f"{tank.source}: [wavemaker] needs a gain in metres per volt, and no repeated channel.")
    if len(wavemaker.channel) != wavemaker.segments or any(set(":,") & set(name) for name in wavemaker.channel):
        raise InputError(
            f"{tank.source}: [wavemaker] needs one output per segment ({wavemaker.segments} in all), as in "
            'channel = "Dev1/ao0", or a list of outputs.'
        )
    return wavemaker.gain


def _is_simulated(terminal: str) -> bool:
    return bool(optional(lambda: Device(card_of(terminal)).is_simulated))


def _of_even_length(motion: Floats) -> Floats:
    """Repeat the last sample if the number of samples is odd."""
    return np.pad(motion, ((0, 0), (0, motion.shape[1] % 2)), mode="edge")


def measured_output(tank: Tank) -> Floats | None:
    """Where (m) the outputs hold each segment, if the card has internal inputs that are wired to them."""
    gain, volts = check_wiring(tank), []
    for name in wavemaker_of(tank).channel:
        if _is_simulated(name):  # its inputs give a sine whatever its outputs do, and it moves no paddle
            volts.append(0.0)
            continue
        internal = f"{card_of(name)}/_{name.rpartition('/')[2].lower()}_vs_aognd"
        try:
            with nidaqmx.Task() as task:
                task.ai_channels.add_ai_voltage_chan(internal, "", TerminalConfiguration.DIFF, -10.0, 10.0)
                reader, readings = AnalogMultiChannelReader(task.in_stream), np.empty((1, _READINGS))
                reader.verify_array_shape = False
                reader.read_many_sample(readings, _READINGS)
                volts.append(np.median(readings))
        except Error as error:
            if code_of(error) in (NO_SUCH_CHANNEL, NOT_SUPPORTED, -200431, -200430):  # or it has no input of this kind
                return None
            raise
    return gain * np.array(volts)


def _with_outputs(task: Any, tank: Tank) -> Any:
    wavemaker = wavemaker_of(tank)
    for name in wavemaker.channel:
        task.ao_channels.add_ao_voltage_chan(name, "", -wavemaker.volts, wavemaker.volts)
    return task


def zero_outputs(tank: Tank) -> None:
    """At once."""
    check_wiring(tank)
    with nidaqmx.Task() as task:
        writer = AnalogMultiChannelWriter(_with_outputs(task, tank).out_stream)
        writer.write_one_sample(np.zeros(wavemaker_of(tank).segments))


class Output:
    """Its methods raise NI's errors as they come."""

    def __init__(self, signal: Signal, tank: Tank) -> None:
        self._signal, self._tank, self._gain = signal, tank, check_wiring(tank)
        self._task: Any = None
        self._plan, self._size, self._rate = signal.displacement, 0, signal.rate
        self._written, self._sent, self._lead, self._deceleration = 0, 0, 0, np.inf
        self._lost: Error | None = None
        self.seconds = 0.0  # how much of the signal went out before it was stopped

    @contextmanager
    def _noting_loss(self) -> Iterator[None]:
        """Remember an error which says that the card was lost. It may not be given a second time."""
        try:
            yield
        except Error as error:
            if code_of(error) in CARD_LOST:
                self._lost = error
            raise

    def _prepare(self, samples: int) -> float:
        """A new task; returns the rate that the card makes of ours."""
        self._task = nidaqmx.Task()
        _with_outputs(self._task, self._tank)
        for card in map(Device, dict.fromkeys(map(card_of, wavemaker_of(self._tank).channel))):
            if optional(lambda card=card: card.ao_samp_clk_supported) is False:
                raise DeviceError(
                    f"{card.name} ({card.product_type}) has no clock for its outputs, so it cannot play a signal. "
                    + _OWN_CONTROLLER
                )
        self._set_timing(samples)
        return float(self._task.timing.samp_clk_rate)

    def _set_timing(self, samples: int) -> None:
        even = samples + samples % 2
        self._task.timing.cfg_samp_clk_timing(self._rate, sample_mode=AcquisitionType.FINITE, samps_per_chan=even)

    def _allow_later_writes(self) -> None:
        try:
            self._task.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
            self._task.out_stream.output_buf_size = self._size
        except Error as error:
            if code_of(error) not in (NOT_SUPPORTED, *NO_SUCH_PROPERTY):
                raise
            cause = (
                "The card cannot be written to while it plays, so it could not brake the paddle. If the wavemaker "
                "can stand an abrupt halt, leave `acceleration` out of [wavemaker]. Otherwise use another card."
            )
            raise explained(error, cause) from None

    def _start(self, plan: Floats, lead: int) -> None:
        self._plan = _of_even_length(plan)
        self._size = self._plan.shape[1]
        self._lead = lead + lead % 2
        self._written = 0
        self._sent = 0
        if self._lead < self._size:
            self._allow_later_writes()
        self._write(self._lead)
        self._task.control(TaskMode.TASK_COMMIT)  # so that once it is stopped it still knows how far it got
        self._task.start()

    def _write(self, end: int) -> None:
        even_end = min(end - end % 2, self._size)
        part = self._plan[:, self._written : even_end]
        if part.size:
            writer = AnalogMultiChannelWriter(self._task.out_stream)
            writer.write_many_sample(np.ascontiguousarray(part / self._gain), _WRITE_TIMEOUT)
            self._written += part.shape[1]

    def start(self, inputs: Any = None) -> float:
        """Start at once, or wait for the task of the `inputs`. Returns the rate; at another one, times are kept."""
        signal = self._signal
        if abs((rate := self._prepare(signal.displacement.shape[1])) / signal.rate - 1) > 1e-9:
            signal, self._rate = resampled(signal, rate), rate
            if inputs:
                check_motion(signal, self._tank)
            self._set_timing(signal.displacement.shape[1])
        # Parking does not start from zero, which would count as a jump.
        own = signal if inputs else Signal(displacement=np.zeros((1, 1)), rate=rate)
        self._deceleration = deceleration_for(own, self._tank)
        lead = signal.displacement.shape[1] if self._deceleration == np.inf else round(LEAD_SECONDS * rate)
        try:
            if inputs:
                self._task.triggers.start_trigger.cfg_dig_edge_start_trig(inputs.triggers.start_trigger.term)
            self._start(signal.displacement, lead)
        except Error as error:
            if not inputs or code_of(error) not in (*NO_ROUTE, *NO_SUCH_PROPERTY):
                raise
            card = Device(card_of(wavemaker_of(self._tank).channel[0]))
            cause = f"{card.name} ({card.product_type}) cannot start its outputs together with these inputs. "
            raise explained(error, cause + _OWN_CONTROLLER) from None
        return rate

    def _count(self) -> int:
        self._sent = min(max(self._task.out_stream.total_samp_per_chan_generated, self._sent), self._written)
        return self._sent

    def keep_going(self) -> bool:
        """Write what is due, and say whether any of it has still to go out. After an underflow this raises."""
        with self._noting_loss():
            if self._task.is_task_done():
                return False
            if self._written < self._size:
                self._write(self._count() + self._lead)
        return True

    def _end_with(self, ending: Floats) -> bool:
        """Send this after what is written, and wait for it. Says whether it went out.

        Where the task has no room left for it, the signal's own end comes sooner.
        """
        if (end := self._written + ending.shape[1]) <= self._size:
            rest = np.repeat(ending[:, -1:], self._lead, axis=1)  # or it would run dry before it is stopped
            self._plan = np.hstack([self._plan[:, : self._written], ending, rest])
        self._write(end + self._lead)
        deadline = time.monotonic() + (end - self._sent) / self._rate + _LATE_SECONDS
        while self._count() < min(end, self._size) and time.monotonic() < deadline and not self._task.is_task_done():
            time.sleep(POLL_SECONDS)
        return self._count() >= min(end, self._size)

    def _can_brake(self) -> bool:
        return self._deceleration < np.inf and not self._task.is_task_done() and self._count() > 0

    def stand_still(self) -> None:
        """Stop the paddle where it is."""
        if self._deceleration < np.inf and not self._task.is_task_done():
            self._end_with(braking(self._plan[:, : self._written], self._rate, self._deceleration))
        self._stop()

    def bring_to_rest(self, *, begun: bool) -> None:
        """Lead each output to zero. Raises if the voltage that it holds is not known.

        It has `begun` if the inputs have.
        """
        if self._task is None:
            return
        try:
            stopped = None
            # A task that has failed stands still, and is led back by a new one.
            with suppress(Error), self._noting_loss():
                if self._can_brake():
                    stopped = self._written
                    self._end_with(halt(self._plan[:, :stopped], self._rate, self._deceleration, self._tank))
            sent = self._stop()
            if self._lost:  # a way back from the last sample would begin with a jump, if the output has fallen to zero
                raise self._lost
            if not sent and begun:
                raise DeviceError("The card does not report how much of the signal was played.")
            self.seconds = min(stopped or self._sent, self._sent) / self._rate
            if self._sent and (held := self._plan[:, self._sent - 1]).any():
                self.release()
                ramp = way_back(held, self._rate, self._tank)
                self._prepare(ramp.shape[1])
                self._start(ramp, ramp.shape[1])
                self._task.wait_until_done(ramp.shape[1] / self._rate + _LATE_SECONDS)
        finally:
            self.release()

    def _stop(self) -> int:
        """A task that has failed repeats its error at any call, so the count is asked for before and after."""
        counted = False
        with suppress(Error), self._noting_loss():
            counted = self._count() >= 0
        with suppress(Error), self._noting_loss():
            self._task.stop()
        try:
            with self._noting_loss():
                return self._count()
        except Error:
            if not counted:
                raise
            return self._sent

    def release(self) -> None:
        """Clear the task. The outputs keep their voltage."""
        task, self._task = self._task, None
        if task is not None:
            task.close()
