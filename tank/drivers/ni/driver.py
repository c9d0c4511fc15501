"""The driver `nidaqmx`, which reads National Instruments cards as one continuous, hardware-timed task."""

import time
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from typing import Annotated, Any, Literal

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, Edge, TaskMode
from nidaqmx.errors import DaqReadError, DaqWarning, Error
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import System
from pydantic import Field, field_validator

from ....plumbing import Floats, InputError, Notice
from ...records.record import Channel
from ...setup.model import Tank
from ...setup.tank_file import driver_settings
from ...setup.toml_table import Number, TomlTable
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
    not_at_rest_notice,
    rate_notices,
    requested_rate,
    sensor_inputs,
    signal_stopped_notice,
)
from .errors import READ_TIMED_OUT, STOPPED_EARLY, on_one_line, to_device_error, translate_errors
from .inputs import (
    DEFAULT_RANGE,
    MIN_CHANGES,
    REPEATED_SAMPLES,
    add_inputs,
    card_notices,
    choose_ranges,
    choose_wirings,
    describe_cards,
    input_lags,
    repeated_sample_notices,
)
from .outputs import POLL_SECONDS, OutputTask, measure_held_position, zero_outputs

# The buffer in the computer holds this many seconds, so a stall of that length loses no sample.
BUFFER_SECONDS = 60
# A running card has stopped if it gives nothing for this long (s), beyond the time of two samples.
MAX_SILENCE_SECONDS = 5.0
# The first samples, over this many seconds, are searched for values that a module repeats.
REPEAT_CHECK_SECONDS = 5.0
_READ_TIMEOUT_SECONDS = 0.4


class _NiSettings(TomlTable):
    """The table [device.nidaqmx]."""

    wiring: Literal["differential", "rse", "nrse", "pseudodifferential"] | None = None
    range: tuple[Number, Number] | None = None
    trigger: Annotated[str, Field(min_length=1)] | None = None
    edge: Literal["rising", "falling"] = "rising"

    @field_validator("range", mode="before")
    @classmethod
    def _expand_symmetric_range(cls, volts: Any) -> Any:
        return (-volts, volts) if isinstance(volts, int | float) else volts


def _device_warning(message: object) -> Notice:
    return Notice("device_warning", f"NI-DAQmx warns: {on_one_line(message)}")


class NiDaqmx:
    """The driver `nidaqmx`. It is a Driver, a Player and a Parker."""

    def __init__(self, tank: Tank) -> None:
        self._tank = tank
        self._settings = driver_settings(tank, _NiSettings)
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
        self._first_samples: Floats | None = None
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
            self._task = nidaqmx.Task()
            self._capture_warnings()
            wirings = choose_wirings(self._inputs, settings.wiring)
            ranges = choose_ranges(self._inputs, settings.range)
            task_channels = add_inputs(self._task, wirings, ranges, probes=self._inputs[: len(self._tank.probes)])
            self._set_timing()
            cards = describe_cards(self._task, task_channels, self._rate)
            module_notices = card_notices(cards, self._rate)
            if not any(notice.code == REPEATED_SAMPLES for notice in module_notices):
                self._first_samples = np.empty((len(self._inputs), 0))

            lags = input_lags(self._inputs, cards)
            channels = []
            for sensor, terminal in zip(self._tank.sensors, self._inputs, strict=True):
                true_range = (float(task_channels[terminal].ai_min), float(task_channels[terminal].ai_max))
                channels.append(Channel(sensor.name, "V", input=terminal, range=true_range, lag=lags[terminal]))
            device = {
                "model": ", ".join(card["model"] for card in cards.values()),
                "cards": cards,
                **settings.model_dump(),
                "wiring": ", ".join(dict.fromkeys(wirings.values())),
                "wirings": wirings,
                "range": settings.range or DEFAULT_RANGE,
            }

            self._reader = AnalogMultiChannelReader(self._task.in_stream)
            self._reader.verify_array_shape = False  # This saves one call to NI's driver for each block.
            if self._output:
                # A chassis knows which timing engine the inputs have only once they are reserved.
                self._task.control(TaskMode.TASK_RESERVE)
                device["output_rate"] = self._output.start(self._task)
                self.playing = True
            self._task.start()
        return Sampling(
            rate=self._rate,
            channels=tuple(channels),
            device=device,
            warnings=(*rate_notices(self._tank, self._rate), *module_notices, *self._take_notices()),
            simulated=any(card["simulated"] for card in cards.values()),
        )

    def _set_timing(self) -> None:
        """Set the clock, the trigger and the buffer, and read back the true rate."""
        task = self._task
        settings = self._settings
        task.timing.cfg_samp_clk_timing(requested_rate(self._tank), sample_mode=AcquisitionType.CONTINUOUS)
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
        self._top_up_output()
        self._check_repeats(volts)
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
        if self._first_samples is None:
            return
        self._first_samples = np.hstack([self._first_samples, volts])
        if self._first_samples.shape[1] >= max(REPEAT_CHECK_SECONDS * self._rate, 2 * MIN_CHANGES):
            names = [sensor.name for sensor in self._tank.sensors]
            self._pending_notices += repeated_sample_notices(names, self._first_samples, self._rate)
            self._first_samples = None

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
