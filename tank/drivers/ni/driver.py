"""National Instruments cards, through NI-DAQmx: one continuous, hardware-timed task."""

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

from ....plumbing import Floats, InputError, Notice, join_names
from ...records.record import Channel
from ...setup.model import Tank
from ...setup.tank_file import driver_settings
from ...setup.toml_table import Number, TomlTable
from ...wavemaker.playback.checks import is_at_rest
from ...wavemaker.playback.position_lock import PARK_FIRST
from ...wavemaker.signal import Signal
from ..interface import (
    BLOCK_SECONDS,
    OUTPUT_FAILED,
    Block,
    DeviceError,
    Found,
    Sampling,
    inputs_of,
    not_led_back,
    rate_notices,
    stopped_early,
    wanted_rate,
)
from .errors import explained, explaining
from .inputs import (
    ENOUGH_CHANGES,
    REPEATED,
    USUAL_RANGE,
    add_inputs,
    card_notices,
    choose_ranges,
    choose_wirings,
    describe_cards,
    lags_of,
    times_given,
)
from .outputs import POLL_SECONDS, Output, measured_output, zero_outputs

# The host's buffer rides out a computer that stalls for this long.
BUFFER_SECONDS = 60
_READ_TIMEOUT = 0.4
# A running card that gives nothing for this long (s), beyond the time of two samples, has stopped.
SILENCE = 5.0
# So many seconds are searched for samples that a module repeats.
REPEATS_SECONDS = 5.0
_TIMED_OUT = -200284
# What NI says of a finite output that is stopped, which is then no news.
_STOPPED_EARLY = 200010


class _Settings(TomlTable):
    wiring: Literal["differential", "rse", "nrse", "pseudodifferential"] | None = None
    range: tuple[Number, Number] | None = None
    trigger: Annotated[str, Field(min_length=1)] | None = None
    edge: Literal["rising", "falling"] = "rising"

    @field_validator("range", mode="before")
    @classmethod
    def _one_number_is_both_ways(cls, volts: Any) -> Any:
        return (-volts, volts) if isinstance(volts, int | float) else volts


def _warning(said: object) -> Notice:
    return Notice("device_warning", f"NI-DAQmx warns: {' '.join(str(said).split())}")


class NiDaqmx:
    """The driver `nidaqmx`."""

    def __init__(self, tank: Tank) -> None:
        self._tank, self._settings = tank, driver_settings(tank, _Settings)
        self._inputs = inputs_of(tank, None, '"Dev1/ai0"')
        if several := [name for name in self._inputs if ":" in name or "," in name]:
            raise InputError(f'{tank.source}: channel {several[0]} names several inputs. Give one, as in "Dev1/ai0".')
        self._task: Any = None
        self._position, self._silent = 0, 0.0
        self._notices: list[Notice] = []
        self._failure: DeviceError | None = None
        self._output: Output | None = None
        self._first: Floats | None = None
        self.playing = False

    @staticmethod
    def find() -> list[Found]:
        """The cards that have analog inputs."""
        try:
            cards = [(card, card.ai_physical_chans.channel_names) for card in System.local().devices]
            return [Found(c.name, f"{c.product_type}, inputs {ins[0]} to {ins[-1]}") for c, ins in cards if ins]
        except Error as error:
            raise explained(error) from None

    def _heed_warnings(self) -> None:
        """`catch_warnings` is not safe beside other threads, so NI's are picked out where they are shown."""
        self._show = warnings.showwarning

        def show(message: Any, *more: Any, **options: Any) -> None:
            if self._task is not None and isinstance(message, DaqWarning):
                if message.error_code != _STOPPED_EARLY:
                    self._notices.append(_warning(message))
            else:
                self._show(message, *more, **options)

        warnings.filterwarnings("always", category=DaqWarning)
        warnings.showwarning = show

    def load(self, signal: Signal) -> None:
        """It goes out on the inputs' start trigger."""
        self._output = Output(signal, self._tank)
        if (held := self.held()) is not None and not is_at_rest(held, self._tank):
            raise DeviceError(
                f"The card's output holds the paddle {1000 * np.abs(held).max():.0f} mm from rest. A signal would make "
                f"it jump, so nothing is played. {PARK_FIRST}"
            )

    def held(self) -> Floats | None:
        """As the card measures it."""
        with explaining():
            return measured_output(self._tank)

    def load_parking(self, motion: Signal) -> None:
        """It goes out with no trigger."""
        self._output = Output(motion, self._tank)

    def park(self, stop: Callable[[], bool]) -> bool:
        """Whether the whole motion went out."""
        assert self._output
        with explaining(), ExitStack() as stack, warnings.catch_warnings(action="ignore", category=DaqWarning):
            stack.callback(self._output.release)
            self._output.start()
            while self._output.keep_going():
                if stop():
                    self._output.stand_still()
                    return False
                time.sleep(POLL_SECONDS)
        return True

    def zero(self) -> None:
        """With no clock, so that any card can."""
        with explaining():
            zero_outputs(self._tank)

    def start(self) -> Sampling:
        """Set everything that has a default which could surprise, then read back what the card made of it."""
        settings, rate = self._settings, wanted_rate(self._tank)
        with explaining():
            self._task = task = nidaqmx.Task()
            self._heed_warnings()
            wirings = choose_wirings(self._inputs, settings.wiring)
            ranges = choose_ranges(self._inputs, settings.range)
            added = add_inputs(task, wirings, ranges, probes=self._inputs[: len(self._tank.probes)])
            task.timing.cfg_samp_clk_timing(rate, sample_mode=AcquisitionType.CONTINUOUS)
            if settings.trigger:
                task.triggers.start_trigger.cfg_dig_edge_start_trig(settings.trigger, Edge[settings.edge.upper()])
            self._rate = rate = float(task.timing.samp_clk_rate)
            self._block = max(round(BLOCK_SECONDS * rate), 1)
            # A multiple of 1024 suits every card's transfers.
            task.in_stream.input_buf_size = 1024 * (int(BUFFER_SECONDS * rate) // 1024 + 1)
            cards = describe_cards(task, dict(zip(self._inputs, added, strict=True)), rate)
            doubts = card_notices(cards, rate)
            if not any(notice.code == REPEATED for notice in doubts):
                self._first = np.empty((len(added), 0))
            channels = tuple(
                Channel(sensor.name, "V", input=name, range=(float(each.ai_min), float(each.ai_max)), lag=lag)
                for sensor, name, each, lag in zip(
                    self._tank.sensors, self._inputs, added, lags_of(self._inputs, cards), strict=True
                )
            )
            self._reader = AnalogMultiChannelReader(task.in_stream)
            self._reader.verify_array_shape = False  # one call to the driver fewer for each block
            output = {}
            if self._output:
                task.control(TaskMode.TASK_RESERVE)  # only then does a chassis know which timing engine it has
                output["output_rate"] = self._output.start(task)
            self.playing = bool(output)
            task.start()
        heard, self._notices = self._notices, []
        used = {
            "wiring": ", ".join(dict.fromkeys(wirings.values())),
            "wirings": wirings,
            "range": settings.range or USUAL_RANGE,
        }
        return Sampling(
            rate=rate,
            channels=channels,
            device={"model": ", ".join(card["model"] for card in cards.values()), "cards": cards}
            | settings.model_dump()
            | used
            | output,
            warnings=(*rate_notices(self._tank, rate), *doubts, *heard),
            simulated=any(card["simulated"] for card in cards.values()),
        )

    def read(self) -> Block:
        """One block. What a failed read had taken is handed over before its error is."""
        if self._failure:
            raise self._failure
        channels = len(self._inputs)
        buffer = np.empty((channels, self._block))
        try:
            count = self._reader.read_many_sample(buffer, self._block, _READ_TIMEOUT)
        except DaqReadError as error:
            count = error.samps_per_chan_read
            if error.error_code != _TIMED_OUT:
                self._failure = explained(error)
        except Error as error:
            raise explained(error) from None
        awaits_trigger = self._settings.trigger and not self._position
        self._silent = 0.0 if count or awaits_trigger else self._silent + _READ_TIMEOUT
        if self._silent > SILENCE + 2 / self._rate:
            raise DeviceError(f"The card has sent no samples for {self._silent:.0f} s. Check its cable and power.")
        # A short read is packed at the start of the flat buffer; slicing its columns would mix the channels.
        volts = buffer.ravel()[: channels * count].reshape(channels, count)
        self._watch_output()
        self._watch_repeats(volts)
        notices, self._notices = tuple(self._notices), []
        self._position += count
        return Block(self._position - count, volts, notices)

    def _watch_output(self) -> None:
        """The inputs go on whatever becomes of the output. One that has failed is `playing` until it is led back."""
        try:
            if self._output and self.playing and not self._output.keep_going():
                self.playing = False
                self._output.release()
        except Error as error:
            self._notices.append(Notice(OUTPUT_FAILED, str(explained(error))) if self.playing else _warning(error))

    def _watch_repeats(self, volts: Floats) -> None:
        """A module's pace also depends on settings that it does not report, so its samples are looked at."""
        if self._first is None:
            return
        self._first = first = np.hstack([self._first, volts])
        if first.shape[1] < max(REPEATS_SECONDS * self._rate, 2 * ENOUGH_CHANGES):
            return
        self._first = None
        given = {sensor.name: times_given(row) or 1 for sensor, row in zip(self._tank.sensors, first, strict=True)}
        if slow := [name for name, times in given.items() if times > 1]:
            true = self._rate / max(given.values())
            message = (
                f"The values of {join_names(slow)} change only about {true:.3g} times per second, but the sampling "
                f"rate is {self._rate:.6g} Hz. The module repeats samples, so values are up to {1 / true:.2g} s old. "
                "Lower the rate under [record], or use a faster module."
            )
            self._notices.append(Notice(REPEATED, message))

    def bring_to_rest(self) -> Notice | None:
        """The inputs' buffer holds their samples meanwhile."""
        if not (self._output and self.playing):
            return None
        try:
            self._output.bring_to_rest(begun=self._position > 0)
        except Error as error:
            return not_led_back(explained(error))
        except DeviceError as error:
            return not_led_back(error)
        finally:
            self.playing = False
        return stopped_early(self._output.seconds)

    def close(self) -> None:
        """Clear the tasks, which also stops them."""
        if self._task is None:
            return
        with explaining(), ExitStack() as stack:
            stack.callback(setattr, warnings, "showwarning", self._show)
            stack.callback(self._task.close)
            self._task = None
            if self._output:
                self._output.release()
