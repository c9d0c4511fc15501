"""The driver `nidaqmx`, which reads National Instruments cards as one continuous, hardware-timed task.

A fast group is in that task too, which then runs at the fast rate. Two tasks would need two timing engines, which most
cards lack, and a delta-sigma module's own oscillator would drift away from the other task's.
"""

import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, Edge, TaskMode
from nidaqmx.errors import DaqReadError, DaqWarning, Error
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import System

from ....plumbing import Floats, InputError, Notice
from ...records.record import Channel
from ...setup.model import Tank
from ...wavemaker.playback.checks import is_at_rest
from ...wavemaker.playback.position_lock import PARK_FIRST, NotParkedError
from ...wavemaker.signal import Signal
from ..interface import (
    BLOCK_SECONDS,
    OUTPUT_FAILED,
    Block,
    DeviceError,
    Found,
    Sampling,
    fast_group,
    not_at_rest_notice,
    rate_notices,
    requested_rate,
    sensor_inputs,
    signal_stopped_notice,
)
from .connections import DEFAULT_RANGE, Connection, choose_connections
from .errors import (
    RATE_TOO_HIGH,
    READ_TIMED_OUT,
    STOPPED_EARLY,
    error_code,
    on_one_line,
    to_device_error,
    translate_errors,
)
from .inputs import (
    LoopWatch,
    add_input,
    check_excitation,
    describe_input,
    settling_seconds,
    static_load_notices,
    true_range,
    with_bridge_range,
)
from .modules import card_of
from .outputs import POLL_SECONDS, OutputTask, measure_held_position, zero_outputs
from .sample_times import (
    MIN_CHANGES,
    CardDescription,
    describe_cards,
    filter_delay_notices,
    input_lags,
    repeated_sample_notices,
    slow_module_notices,
)
from .settings import NiSettings, read_settings

# The buffer in the computer holds this many seconds, so a stall of that length loses no sample.
BUFFER_SECONDS = 60
# A running card has stopped if it gives nothing for this long (s), beyond the time of two samples.
MAX_SILENCE_SECONDS = 5.0
# The first samples, over this many seconds, are searched for values that a module repeats.
REPEAT_CHECK_SECONDS = 5.0
_READ_TIMEOUT_SECONDS = 0.4


def _device_warning(message: object) -> Notice:
    return Notice("device_warning", f"NI-DAQmx warns: {on_one_line(message)}")


class NiDaqmx:
    """The driver `nidaqmx`. It is a Driver, a Player and a Parker."""

    # The driver must know which inputs are fast, although it samples them all at one rate.
    gives_fast_group = True

    def __init__(self, tank: Tank) -> None:
        self._tank = tank
        self._settings: NiSettings = read_settings(tank)
        self._fast_group = fast_group(tank)
        self._requested_rate = requested_rate(tank) * self._fast_group.factor
        self._inputs = sensor_inputs(tank, None, '"Dev1/ai0"')
        for name in self._inputs:
            if ":" in name or "," in name:
                raise InputError(f'{tank.source}: channel {name} names several inputs. Give one, as in "Dev1/ai0".')
        self._task: Any = None
        self._output: OutputTask | None = None
        self._position = 0
        self._silent_seconds = 0.0
        self._pending_notices: list[Notice] = []
        self._failure: DeviceError | None = None
        # The first samples are collected here until they have been searched for repeated values.
        self._first_blocks: list[Floats] | None = None
        self.playing = False

    @staticmethod
    def find() -> list[Found]:
        """Return the cards that have analogue inputs."""
        cards = []
        with translate_errors():
            for card in System.local().devices:
                inputs = card.ai_physical_chans.channel_names
                if inputs:
                    cards.append(Found(card.name, f"{card.product_type}, inputs {inputs[0]} to {inputs[-1]}"))
        return cards

    def start(self) -> Sampling:
        """Set everything whose default could surprise, start the card, and return what it really does."""
        settings = self._settings
        with translate_errors():
            connections, task_channels = self._create_task()
            cards = describe_cards(self._task, task_channels, self._rate)
            lags = input_lags(self._inputs, cards)
            channels = tuple(
                Channel(
                    each.name,
                    each.unit,
                    input=each.terminal,
                    range=true_range(each, task_channels[each.terminal]),
                    lag=lags[each.terminal],
                )
                for each in connections
            )
            wirings = {each.terminal: each.wiring for each in connections}
            settle = settling_seconds(connections) if settings.settle is None else settings.settle
            device = {
                "model": ", ".join(card["model"] for card in cards.values()),
                "cards": cards,
                **settings.model_dump(),
                "wiring": ", ".join(dict.fromkeys(wirings.values())),
                "wirings": wirings,
                "range": settings.range or DEFAULT_RANGE,
                "settle": settle,
                "inputs": {each.name: describe_input(each) for each in connections},
            }
            notices = [*rate_notices(self._tank, self._rate / self._fast_group.factor)]
            notices += self._check_modules(cards) + static_load_notices(connections)

            self._scales = np.array([[each.scale] for each in connections])
            self._loop_watch = LoopWatch(connections)
            self._reader = AnalogMultiChannelReader(self._task.in_stream)
            self._reader.verify_array_shape = False  # This saves one call to NI's driver for each block.
            if self._output:
                # A chassis knows which timing engine the inputs have only once they are reserved.
                self._task.control(TaskMode.TASK_RESERVE)
                device["output_rate"] = self._output.start(self._task)
                self.playing = True
            if settle:
                # This switches the excitation on. The paddle waits for the inputs' start trigger.
                self._task.control(TaskMode.TASK_COMMIT)
                time.sleep(settle)
            self._task.start()
        return Sampling(
            rate=self._rate,
            channels=channels,
            device=device,
            warnings=(*notices, *self._take_notices()),
            simulated=any(card["simulated"] for card in cards.values()),
        )

    def _create_task(self) -> tuple[list[Connection], dict[str, Any]]:
        """Create the task, with nothing switched on yet. Return the connections, and its channels by terminal."""
        terminals = {sensor.name: terminal for sensor, terminal in zip(self._tank.sensors, self._inputs, strict=True)}
        try:
            chosen = choose_connections(terminals, self._settings, probe_count=len(self._tank.probes))
            connections = [with_bridge_range(each, self._requested_rate) for each in chosen]
            self._task = nidaqmx.Task()
            self._capture_warnings()
            task_channels = {each.terminal: add_input(self._task, each) for each in connections}
            self._set_timing()
        except Error as error:
            if not self._fast_group.rows or error_code(error) not in RATE_TOO_HIGH:
                raise
            cause = (
                f"The card cannot sample all {len(terminals)} inputs at {self._requested_rate:g} Hz. The probes share "
                "one clock with the fast channels, so they are sampled at that rate too. Lower the channels' `rate`, "
                "or spread the inputs over more modules."
            )
            raise to_device_error(error, cause) from None
        for each in connections:
            check_excitation(each, task_channels[each.terminal])
        return connections, task_channels

    def _stored_groups(self) -> list[tuple[list[int], int]]:
        """Return the rows of the fast group and those of the rest, each with the step between its stored samples."""
        group = self._fast_group
        step = max(round(self._rate / requested_rate(self._tank)), 1) if group.rows else 1
        return [(rows, step) for rows, step in ((group.other_rows, step), (group.rows, 1)) if rows]

    def _check_modules(self, cards: dict[str, CardDescription]) -> list[Notice]:
        """Return warnings about the times of the samples. If no module says that it is too slow, watch for that."""
        # The fast group comes last, so a module that has inputs of both groups is judged by the fast rate.
        stored_rates = {
            card_of(self._inputs[row]): self._rate / step for rows, step in self._stored_groups() for row in rows
        }
        notices = slow_module_notices(cards, stored_rates)
        if not notices:
            self._first_blocks = []
        return notices + filter_delay_notices(cards, self._tank)

    def _set_timing(self) -> None:
        """Set the clock, the trigger and the buffer, and read back the true rate."""
        task = self._task
        settings = self._settings
        task.timing.cfg_samp_clk_timing(self._requested_rate, sample_mode=AcquisitionType.CONTINUOUS)
        if settings.trigger:
            task.triggers.start_trigger.cfg_dig_edge_start_trig(settings.trigger, Edge[settings.edge.upper()])
        self._rate = float(task.timing.samp_clk_rate)
        self._block_size = max(round(BLOCK_SECONDS * self._rate), 1)
        # A multiple of 1024 suits the transfers of every card.
        task.in_stream.input_buf_size = 1024 * (int(BUFFER_SECONDS * self._rate) // 1024 + 1)

    def _capture_warnings(self) -> None:
        """Turn NI's Python warnings into notices until `close`.

        `catch_warnings` is not safe beside other threads, so the warnings are picked out where they are shown.
        """
        self._original_showwarning = warnings.showwarning

        def showwarning(message: Any, *arguments: Any, **options: Any) -> None:
            if self._task is None or not isinstance(message, DaqWarning):
                self._original_showwarning(message, *arguments, **options)
            elif message.error_code != STOPPED_EARLY:  # We stop the output ourselves, and report that.
                self._pending_notices.append(_device_warning(message))

        warnings.filterwarnings("always", category=DaqWarning)
        warnings.showwarning = showwarning

    def _take_notices(self) -> tuple[Notice, ...]:
        notices = tuple(self._pending_notices)
        self._pending_notices = []
        return notices

    def read(self) -> Block:
        """Return the next block. If a read fails, its samples are returned first, and the next call raises."""
        if self._failure:
            raise self._failure
        channel_count = len(self._inputs)
        buffer = np.empty((channel_count, self._block_size))
        try:
            count = self._reader.read_many_sample(buffer, self._block_size, _READ_TIMEOUT_SECONDS)
        except DaqReadError as error:
            count = error.samps_per_chan_read
            if error.error_code != READ_TIMED_OUT:
                self._failure = to_device_error(error)
        except Error as error:
            raise to_device_error(error) from None
        self._check_silence(count)
        # A short read is packed at the start of the flat buffer. Slicing its columns would mix the channels.
        volts = buffer.ravel()[: channel_count * count].reshape(channel_count, count)
        volts *= self._scales
        self._top_up_output()
        self._check_repeats(volts)
        self._pending_notices += self._loop_watch.notices(volts)
        block = Block(self._position, volts, self._take_notices())
        self._position += count
        return block

    def _check_silence(self, count: int) -> None:
        """Raise DeviceError if a running card has given no samples for too long. A trigger may take any time."""
        awaits_trigger = self._settings.trigger and not self._position
        if count or awaits_trigger:
            self._silent_seconds = 0.0
        else:
            self._silent_seconds += _READ_TIMEOUT_SECONDS
        if self._silent_seconds > MAX_SILENCE_SECONDS + 2 / self._rate:
            raise DeviceError(
                f"The card has sent no samples for {self._silent_seconds:.0f} s. Check its cable and power."
            )

    def _top_up_output(self) -> None:
        """Keep the signal going. The inputs continue whatever becomes of the output.

        An output that has failed counts as `playing` until it has been brought to rest.
        """
        try:
            if self._output and self.playing and not self._output.top_up():
                self.playing = False
                self._output.release()
        except Error as error:
            if self.playing:
                self._pending_notices.append(Notice(OUTPUT_FAILED, str(to_device_error(error))))
            else:
                self._pending_notices.append(_device_warning(error))

    def _check_repeats(self, volts: Floats) -> None:
        """Search the first samples for repeats, since a module's pace depends on settings that it does not report."""
        if self._first_blocks is None or not volts.size:
            return
        self._first_blocks.append(volts)
        groups = self._stored_groups()
        longest_step = max(step for _, step in groups)
        if self._position + volts.shape[1] < max(REPEAT_CHECK_SECONDS * self._rate, 2 * MIN_CHANGES * longest_step):
            return
        samples = np.hstack(self._first_blocks)
        self._first_blocks = None
        for rows, step in groups:
            names = [self._tank.sensors[row].name for row in rows]
            self._pending_notices += repeated_sample_notices(names, samples[rows, ::step], self._rate / step)

    def close(self) -> None:
        """Clear the tasks, which also stops them."""
        if self._task is None:
            return
        with translate_errors(), ExitStack() as stack:
            stack.callback(setattr, warnings, "showwarning", self._original_showwarning)
            stack.callback(self._task.close)
            self._task = None
            if self._output:
                self._output.release()

    def load(self, signal: Signal) -> None:
        """Accept a signal, to go out on the start trigger of the inputs. Refuse it if the output is not at zero."""
        self._output = OutputTask(signal, self._tank)
        position = self.held_position()
        if position is not None and not is_at_rest(position, self._tank):
            raise NotParkedError(
                f"The card's output holds the paddle {1000 * np.abs(position).max():.0f} mm from rest. A signal would "
                f"make it jump, so nothing is played. {PARK_FIRST}"
            )

    def bring_to_rest(self) -> Notice | None:
        """Lead the paddle back to zero, and report the outcome. Meanwhile the buffer holds the input samples."""
        if not (self._output and self.playing):
            return None
        try:
            self._output.bring_to_rest(inputs_started=self._position > 0)
        except Error as error:
            return not_at_rest_notice(to_device_error(error))
        except DeviceError as error:
            return not_at_rest_notice(error)
        finally:
            self.playing = False
        return signal_stopped_notice(self._output.played_seconds)

    def held_position(self) -> Floats | None:
        """Return the position (m) of each segment, from the output voltage that the card measures."""
        with translate_errors():
            return measure_held_position(self._tank)

    def load_parking(self, motion: Signal) -> None:
        """Accept a motion to rest, which will go out with no trigger."""
        self._output = OutputTask(motion, self._tank)

    def park(self, stop: Callable[[], bool]) -> bool:
        """Send the parking motion, and return whether all of it went out."""
        assert self._output
        with translate_errors(), ExitStack() as stack, warnings.catch_warnings(action="ignore", category=DaqWarning):
            stack.callback(self._output.release)
            self._output.start()
            while self._output.top_up():
                if stop():
                    self._output.stand_still()
                    return False
                time.sleep(POLL_SECONDS)
        return True

    def zero(self) -> None:
        """Set the outputs to zero at once."""
        with translate_errors():
            zero_outputs(self._tank)
