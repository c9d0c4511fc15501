"""Sending a paddle motion through the analogue outputs of an NI card, as one finite task.

Samples that have been written to a card cannot be taken back, and stopping a task halts the paddle at once. So if the
paddle has a limit of acceleration, its signal is written just ahead of time, and it is halted by writing a different
ending. Any other paddle gets its whole signal before the start, which no stall of the computer can disturb.

Some cards accept only an even number of samples, so every task and every write has an even number.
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
from ...wavemaker.playback.halting import braking_motion, deceleration_for, halting_motion, return_motion
from ...wavemaker.signal import Signal, resample_signal, wavemaker_of
from ..interface import DeviceError
from .errors import (
    CARD_LOST,
    NO_ROUTE,
    NO_SUCH_CHANNEL,
    NO_SUCH_PROPERTY,
    NOT_SUPPORTED,
    WRONG_CHANNEL_TYPE,
    WRONG_MEASUREMENT_TYPE,
    error_code,
    optional_property,
    to_device_error,
)
from .modules import card_of, group_by_card

# The signal is written this far ahead (s). A stop takes effect this late, and a longer stall ends the signal.
LEAD_SECONDS = 1.0
POLL_SECONDS = 0.02
_WRITE_TIMEOUT_SECONDS = 30.0
# A motion is waited for until it is this late (s).
_MAX_OVERDUE_SECONDS = 5.0
# An output's voltage is the median of this many readings.
_READBACK_SAMPLES = 25
# These errors mean that a card has no internal input on which to measure an output.
_NO_READBACK = (NO_SUCH_CHANNEL, NOT_SUPPORTED, WRONG_MEASUREMENT_TYPE, WRONG_CHANNEL_TYPE)
_CANNOT_PLAY_REMEDY = (
    "Use a card that can, such as one of NI's M or X series, or modules in one chassis. "
    "Or load the signal into the wavemaker's controller, and record without playing it."
)


def check_output_wiring(tank: Tank) -> float:
    """Return the wavemaker's gain (m/V). Raise InputError unless [wavemaker] says how the paddle is wired."""
    wavemaker = wavemaker_of(tank)
    terminals = wavemaker.channel
    if not wavemaker.gain or len(set(terminals)) != len(terminals):
        raise InputError(f"{tank.source}: [wavemaker] needs a gain in metres per volt, and no repeated channel.")
    if len(terminals) != wavemaker.segments or any(":" in name or "," in name for name in terminals):
        raise InputError(
            f"{tank.source}: [wavemaker] needs one output per segment ({wavemaker.segments} in all), as in "
            'channel = "Dev1/ao0", or a list of outputs.'
        )
    return wavemaker.gain


def _read_output_voltage(terminal: str) -> float | None:
    """Return an output's voltage as the card measures it, or None if the card has no internal input for that."""
    if optional_property(lambda: Device(card_of(terminal)).is_simulated):
        # The inputs of a simulated card give a sine whatever its outputs do, and it moves no paddle.
        return 0.0
    output_name = terminal.rpartition("/")[2].lower()
    internal_input = f"{card_of(terminal)}/_{output_name}_vs_aognd"
    try:
        with nidaqmx.Task() as task:
            task.ai_channels.add_ai_voltage_chan(internal_input, "", TerminalConfiguration.DIFF, -10.0, 10.0)
            reader = AnalogMultiChannelReader(task.in_stream)
            reader.verify_array_shape = False
            readings = np.empty((1, _READBACK_SAMPLES))
            reader.read_many_sample(readings, _READBACK_SAMPLES)
            return float(np.median(readings))
    except Error as error:
        if error_code(error) in _NO_READBACK:
            return None
        raise


def measure_held_position(tank: Tank) -> Floats | None:
    """Return the position (m) at which the outputs hold each segment, or None if the card cannot measure them."""
    gain = check_output_wiring(tank)
    voltages = []
    for terminal in wavemaker_of(tank).channel:
        voltage = _read_output_voltage(terminal)
        if voltage is None:
            return None
        voltages.append(voltage)
    return gain * np.array(voltages)


def _add_outputs(task: Any, tank: Tank) -> None:
    wavemaker = wavemaker_of(tank)
    for terminal in wavemaker.channel:
        task.ao_channels.add_ao_voltage_chan(terminal, "", -wavemaker.volts, wavemaker.volts)


def zero_outputs(tank: Tank) -> None:
    """Set the wavemaker's outputs to zero at once. This needs no clock, so any card can do it."""
    check_output_wiring(tank)
    with nidaqmx.Task() as task:
        _add_outputs(task, tank)
        AnalogMultiChannelWriter(task.out_stream).write_one_sample(np.zeros(wavemaker_of(tank).segments))


def _round_up_to_even(count: int) -> int:
    return count + count % 2


class OutputTask:
    """One motion on its way through a card's outputs. The methods let NI's own errors through.

    After `bring_to_rest`, `played_seconds` says how much of the signal went out before it was stopped.
    """

    def __init__(self, signal: Signal, tank: Tank) -> None:
        self._signal = signal
        self._tank = tank
        self._gain = check_output_wiring(tank)
        self._rate = signal.rate
        self._deceleration = np.inf
        self._task: Any = None
        self._card_lost_error: Error | None = None
        self.played_seconds = 0.0
        # This is the displacement (m) that is being sent. Its unwritten part changes if the signal is stopped.
        self._motion = signal.displacement
        # These count samples: in the whole task, handed to the card, put out by the card, and to write ahead.
        self._size = 0
        self._written = 0
        self._sent = 0
        self._lead = 0

    def start(self, input_task: Any = None) -> float:
        """Start at once, or on the start trigger of the `input_task`. Return the rate (Hz) that the card uses.

        If the card cannot run at the signal's rate, the signal is resampled so that it keeps its times.
        """
        signal = self._signal
        rate = self._create_task(signal.displacement.shape[1])
        if abs(rate / signal.rate - 1) > 1e-9:
            signal = resample_signal(signal, rate)
            self._rate = rate
            if input_task:
                check_motion(signal, self._tank)
            self._set_timing(signal.displacement.shape[1])
        # A parking motion does not start from zero. That would count as a jump, and must not set the deceleration.
        reference = signal if input_task else Signal(displacement=np.zeros((1, 1)), rate=rate)
        self._deceleration = deceleration_for(reference, self._tank)
        lead = signal.displacement.shape[1] if self._deceleration == np.inf else round(LEAD_SECONDS * rate)
        try:
            if input_task:
                self._task.triggers.start_trigger.cfg_dig_edge_start_trig(input_task.triggers.start_trigger.term)
            self._start_motion(signal.displacement, lead)
        except Error as error:
            if not input_task or error_code(error) not in (*NO_ROUTE, *NO_SUCH_PROPERTY):
                raise
            card = Device(card_of(wavemaker_of(self._tank).channel[0]))
            cause = f"{card.name} ({card.product_type}) cannot start its outputs together with these inputs. "
            raise to_device_error(error, cause + _CANNOT_PLAY_REMEDY) from None
        return rate

    def top_up(self) -> bool:
        """Write the samples that are due, and return whether any are still to go out. An underflow raises here."""
        with self._remember_card_loss():
            if self._task.is_task_done():
                return False
            if self._written < self._size:
                self._write_until(self._count_sent() + self._lead)
        return True

    def stand_still(self) -> None:
        """Stop the paddle where it is, with braking if it has a limit of acceleration."""
        if self._deceleration < np.inf and not self._task.is_task_done():
            self._finish_with(braking_motion(self._motion[:, : self._written], self._rate, self._deceleration))
        self._stop_task()

    def bring_to_rest(self, *, inputs_started: bool) -> None:
        """Lead each output back to zero. Raise an error if the voltage that it holds is not known."""
        if self._task is None:
            return
        try:
            braking_start = None
            # A task that has failed stands still, and is led back by a new one.
            with suppress(Error), self._remember_card_loss():
                if self._can_brake():
                    braking_start = self._written
                    written = self._motion[:, :braking_start]
                    self._finish_with(halting_motion(written, self._rate, self._deceleration, self._tank))
            sent = self._stop_task()
            if self._card_lost_error:
                # The output may have fallen to zero. A return from the last sample would then begin with a jump.
                raise self._card_lost_error
            if not sent and inputs_started:
                raise DeviceError("The card does not report how much of the signal was played.")
            self.played_seconds = min(braking_start or self._sent, self._sent) / self._rate
            if self._sent:
                self._return_from(self._motion[:, self._sent - 1])
        finally:
            self.release()

    def release(self) -> None:
        """Clear the task. The outputs keep their voltage."""
        task = self._task
        self._task = None
        if task is not None:
            task.close()

    @contextmanager
    def _remember_card_loss(self) -> Iterator[None]:
        """Remember an error which says that the card was lost, because it may not be given a second time."""
        try:
            yield
        except Error as error:
            if error_code(error) in CARD_LOST:
                self._card_lost_error = error
            raise

    def _create_task(self, samples: int) -> float:
        """Create a task of this length, and return the rate (Hz) that the card will really use."""
        self._task = nidaqmx.Task()
        _add_outputs(self._task, self._tank)
        for name in group_by_card(wavemaker_of(self._tank).channel):
            card = Device(name)
            if optional_property(lambda card=card: card.ao_samp_clk_supported) is False:
                raise DeviceError(
                    f"{card.name} ({card.product_type}) has no clock for its outputs, so it cannot play a signal. "
                    + _CANNOT_PLAY_REMEDY
                )
        self._set_timing(samples)
        return float(self._task.timing.samp_clk_rate)

    def _set_timing(self, samples: int) -> None:
        self._task.timing.cfg_samp_clk_timing(
            self._rate, sample_mode=AcquisitionType.FINITE, samps_per_chan=_round_up_to_even(samples)
        )

    def _allow_later_writes(self) -> None:
        try:
            self._task.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
            self._task.out_stream.output_buf_size = self._size
        except Error as error:
            if error_code(error) not in (NOT_SUPPORTED, *NO_SUCH_PROPERTY):
                raise
            cause = (
                "The card cannot be written to while it plays, so it could not brake the paddle. If the wavemaker "
                "can stand an abrupt halt, leave `acceleration` out of [wavemaker]. Otherwise use another card."
            )
            raise to_device_error(error, cause) from None

    def _start_motion(self, motion: Floats, lead: int) -> None:
        """Write the first `lead` samples of a motion, and start the task."""
        self._size = _round_up_to_even(motion.shape[1])
        self._motion = np.pad(motion, ((0, 0), (0, self._size - motion.shape[1])), mode="edge")
        self._lead = _round_up_to_even(lead)
        self._written = 0
        self._sent = 0
        if self._lead < self._size:
            self._allow_later_writes()
        self._write_until(self._lead)
        # A committed task still knows how far it got after it has been stopped.
        self._task.control(TaskMode.TASK_COMMIT)
        self._task.start()

    def _write_until(self, end: int) -> None:
        """Write the motion up to sample number `end`, rounded down to an even number."""
        even_end = min(end - end % 2, self._size)
        part = self._motion[:, self._written : even_end]
        if part.size:
            writer = AnalogMultiChannelWriter(self._task.out_stream)
            writer.write_many_sample(np.ascontiguousarray(part / self._gain), _WRITE_TIMEOUT_SECONDS)
            self._written += part.shape[1]

    def _count_sent(self) -> int:
        """Ask the card how many samples it has put out. The count never falls, and never passes what was written."""
        reported = self._task.out_stream.total_samp_per_chan_generated
        self._sent = min(max(reported, self._sent), self._written)
        return self._sent

    def _can_brake(self) -> bool:
        return self._deceleration < np.inf and not self._task.is_task_done() and self._count_sent() > 0

    def _finish_with(self, ending: Floats) -> None:
        """Send this ending after the samples that are already written, and wait until it has gone out.

        If the task has no room left for it, the signal's own end comes sooner, and is sent instead.
        """
        end = self._written + ending.shape[1]
        if end <= self._size:
            # Without these further samples, the buffer would run empty before the task is stopped.
            standstill = np.repeat(ending[:, -1:], self._lead, axis=1)
            self._motion = np.hstack([self._motion[:, : self._written], ending, standstill])
        self._write_until(end + self._lead)
        deadline = time.monotonic() + (end - self._sent) / self._rate + _MAX_OVERDUE_SECONDS
        last = min(end, self._size)
        while self._count_sent() < last and time.monotonic() < deadline and not self._task.is_task_done():
            time.sleep(POLL_SECONDS)
        self._count_sent()

    def _stop_task(self) -> int:
        """Stop the task, and return how many samples went out.

        A task that has failed repeats its error at any call, so the count is requested both before and after.
        """
        has_count = False
        with suppress(Error), self._remember_card_loss():
            self._count_sent()
            has_count = True
        with suppress(Error), self._remember_card_loss():
            self._task.stop()
        try:
            with self._remember_card_loss():
                return self._count_sent()
        except Error:
            if not has_count:
                raise
            return self._sent

    def _return_from(self, position: Floats) -> None:
        """Lead the paddle from a standstill at this position (m) to zero, with a new task."""
        if not position.any():
            return
        self.release()
        motion = return_motion(position, self._rate, self._tank)
        samples = motion.shape[1]
        self._create_task(samples)
        self._start_motion(motion, samples)
        self._task.wait_until_done(samples / self._rate + _MAX_OVERDUE_SECONDS)
