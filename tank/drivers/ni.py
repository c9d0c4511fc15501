"""National Instruments cards, through NI-DAQmx: one continuous, hardware-timed task."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any, Literal, TypeVar

import nidaqmx
import numpy as np
from nidaqmx.constants import AcquisitionType, Edge, TaskMode, TerminalConfiguration
from nidaqmx.errors import DaqError, DaqNotFoundError, DaqNotSupportedError, DaqReadError, DaqWarning, Error
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import Device, System
from pydantic import Field, field_validator

from ...theory import InputError
from ..model import Number, Table, Tank
from ..notice import Notice
from ..record import Channel
from ..tank_file import driver_settings
from ..wavemaker.signal import Signal
from .interface import (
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
from .ni_output import Output

# The host's buffer rides out a computer that stalls for this long.
BUFFER_SECONDS = 60
_READ_TIMEOUT = 0.4
# A running card that gives nothing for this long (s), beyond the time of two samples, has stopped.
SILENCE = 5.0
_TIMED_OUT, _NO_SUCH_PROPERTY = -200284, (-200452, -200197)
# What NI says of a finite output that is stopped, which is then no news.
_STOPPED_EARLY = 200010
_WIRING = {
    "differential": TerminalConfiguration.DIFF,
    "rse": TerminalConfiguration.RSE,
    "nrse": TerminalConfiguration.NRSE,
    "pseudodifferential": TerminalConfiguration.PSEUDO_DIFF,
}
_LIST = "`wavetank devices` lists the cards and their inputs."
_CAUSES = {
    (-200279, -200361): (
        "The card's buffer overran, so later samples are lost. Lower the rate, close other programs, and keep the "
        "computer from sleeping."
    ),
    (-88709, -88708, -88710, -200045, -50405): "The card was unplugged or switched off. Check its cable and power.",
    (-201003, -200324, -88705): "The card cannot be reached. Check its cable and power, and that NI MAX shows it.",
    (-50103, -200022): "The card is reserved by another program. Close that, be it LabVIEW, NI MAX or wavetank.",
    (-200220, -200170): f"There is no such card, input or output. Check each channel in the tank file; {_LIST}",
    (-200077,): "The card does not support a setting. Check range and wiring under [device.nidaqmx], and the rate.",
    (-200081,): "The rate is too high for this many channels. Lower the rate under [record].",
    (-89120, -89136, -89125): (
        "The trigger cannot be taken from that terminal. Check trigger under [device.nidaqmx], and that any output is "
        "on the inputs' card or chassis."
    ),
    (-200290, -200621, -200018): "The card's output ran dry. Close other programs, or make the signal at a lower rate.",
}
Value = TypeVar("Value")


class _Settings(Table):
    wiring: Literal["differential", "rse", "nrse", "pseudodifferential"] = "differential"
    range: tuple[Number, Number] = (-10.0, 10.0)
    trigger: Annotated[str, Field(min_length=1)] | None = None
    edge: Literal["rising", "falling"] = "rising"

    @field_validator("range", mode="before")
    @classmethod
    def _one_number_is_both_ways(cls, volts: Any) -> Any:
        return (-volts, volts) if isinstance(volts, int | float) else volts


def _explained(error: Error) -> DeviceError:
    if isinstance(error, DaqNotFoundError | DaqNotSupportedError):
        return DeviceError(
            "NI's driver is not installed on this computer. Install NI-DAQmx from ni.com/downloads, or run "
            "`python -m nidaqmx installdriver`, and restart. It exists for Windows and Linux."
        )
    code = error.error_code if isinstance(error, DaqError) else None
    cause = next((cause for codes, cause in _CAUSES.items() if code in codes), "The card failed. Try it in NI MAX.")
    return DeviceError(f"{cause} NI-DAQmx says: {' '.join(str(error).split())}")


def _optional(read: Callable[[], Value]) -> Value | None:
    """A property that not every card has."""
    try:
        return read()
    except DaqError as error:
        if error.error_code in _NO_SUCH_PROPERTY:
            return None
        raise


def _card_of(terminal: str) -> str:
    return terminal.strip("/").split("/")[0]


class NiDaqmx:
    """The driver `nidaqmx`."""

    def __init__(self, tank: Tank) -> None:
        self._tank, self._settings = tank, driver_settings(tank, _Settings)
        self._inputs = inputs_of(tank, None, '"Dev1/ai0"')
        if several := [name for name in self._inputs if ":" in name or "," in name]:
            raise InputError(f'{tank.source}: channel {several[0]} is several inputs. Give one, as in "Dev1/ai0".')
        self._task: Any = None
        self._position, self._silent = 0, 0.0
        self._notices: list[Notice] = []
        self._failure: DeviceError | None = None
        self._output: Output | None = None
        self.playing = False

    @staticmethod
    def find() -> list[Found]:
        """The cards that have analog inputs."""
        try:
            cards = [(card, card.ai_physical_chans.channel_names) for card in System.local().devices]
            return [Found(c.name, f"{c.product_type}, inputs {ins[0]} to {ins[-1]}") for c, ins in cards if ins]
        except Error as error:
            raise _explained(error) from None

    @contextmanager
    def _calls(self) -> Iterator[None]:
        """NI's errors become ours, and its warnings go into the run."""
        try:
            yield
        except Error as error:
            raise _explained(error) from None

    def _heed_warnings(self) -> None:
        """`catch_warnings` is not safe beside other threads, so NI's are picked out where they are shown."""
        self._show = warnings.showwarning

        def show(message: Any, *more: Any, **options: Any) -> None:
            if self._task is not None and isinstance(message, DaqWarning):
                notice = Notice("device_warning", f"NI-DAQmx warns: {' '.join(str(message).split())}")
                if message.error_code != _STOPPED_EARLY:
                    self._notices.append(notice)
            else:
                self._show(message, *more, **options)

        warnings.filterwarnings("always", category=DaqWarning)
        warnings.showwarning = show

    def load(self, signal: Signal) -> None:
        """It goes out on the inputs' start trigger."""
        self._output = Output(signal, self._tank)

    def start(self) -> Sampling:
        """Set everything that has a default which could surprise, then read back what the card made of it."""
        settings, rate = self._settings, wanted_rate(self._tank)
        with self._calls():
            self._task = task = nidaqmx.Task()
            self._heed_warnings()
            low, high = settings.range
            added = [
                task.ai_channels.add_ai_voltage_chan(name, "", _WIRING[settings.wiring], low, high)
                for name in self._inputs
            ]
            task.timing.cfg_samp_clk_timing(rate, sample_mode=AcquisitionType.CONTINUOUS)
            if settings.trigger:
                task.triggers.start_trigger.cfg_dig_edge_start_trig(settings.trigger, Edge[settings.edge.upper()])
            self._rate = rate = float(task.timing.samp_clk_rate)
            self._block = max(round(BLOCK_SECONDS * rate), 1)
            # A multiple of 1024 suits every card's transfers.
            task.in_stream.input_buf_size = 1024 * (int(BUFFER_SECONDS * rate) // 1024 + 1)
            cards = {name: self._describe(name) for name in dict.fromkeys(map(_card_of, self._inputs))}
            channels = tuple(
                Channel(sensor.name, "V", input=name, range=(float(each.ai_min), float(each.ai_max)), lag=lag)
                for sensor, name, each, lag in zip(
                    self._tank.sensors, self._inputs, added, self._lags(cards), strict=True
                )
            )
            self._reader = AnalogMultiChannelReader(task.in_stream)
            self._reader.verify_array_shape = False  # one call to the driver fewer for each block
            output = {}
            if self._output:
                task.control(TaskMode.TASK_RESERVE)  # only then does a chassis know which timing engine it has
                output["output_rate"] = self._output.arm(task.triggers.start_trigger.term)
            self.playing = bool(output)
            task.start()
        heard, self._notices = self._notices, []
        return Sampling(
            rate=rate,
            channels=channels,
            device={"model": ", ".join(card["model"] for card in cards.values()), "cards": cards}
            | settings.model_dump()
            | output,
            warnings=(*rate_notices(self._tank, rate), *heard),
            simulated=any(card["simulated"] for card in cards.values()),
        )

    def _describe(self, name: str) -> dict[str, Any]:
        card, timing = Device(name), self._task.timing
        if len(set(map(_card_of, self._inputs))) > 1:  # each module of a chassis has a converter of its own
            timing = timing[name]
        together = _optional(lambda: card.ai_simultaneous_sampling_supported)
        serial = _optional(lambda: card.serial_num)
        return {
            "model": card.product_type,
            "serial_number": f"{serial:X}" if serial else None,
            "simulated": bool(_optional(lambda: card.is_simulated)),
            "convert_rate": None if together else _optional(lambda: timing.ai_conv_rate),
        }

    def _lags(self, cards: dict[str, dict[str, Any]]) -> list[float]:
        """A multiplexed card converts its inputs one after another."""
        before, lags = Counter[str](), []
        for card in map(_card_of, self._inputs):
            lags.append(before[card] / cards[card]["convert_rate"] if cards[card]["convert_rate"] else 0.0)
            before[card] += 1
        return lags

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
                self._failure = _explained(error)
        except Error as error:
            raise _explained(error) from None
        awaits_trigger = self._settings.trigger and not self._position
        self._silent = 0.0 if count or awaits_trigger else self._silent + _READ_TIMEOUT
        if self._silent > SILENCE + 2 / self._rate:
            raise DeviceError(f"The card has given nothing for {self._silent:.0f} s. Check its cable and power.")
        # A short read is packed at the start of the flat buffer; slicing its columns would mix the channels.
        volts = buffer.ravel()[: channels * count].reshape(channels, count)
        self._watch_output()
        notices, self._notices = tuple(self._notices), []
        self._position += count
        return Block(self._position - count, volts, notices)

    def _watch_output(self) -> None:
        """The inputs go on whatever becomes of the output."""
        try:
            if self._output and self.playing and self._output.is_done():
                self.playing = False
                self._output.release()
        except Error as error:
            after = self.bring_to_rest()
            self._notices.append(Notice(OUTPUT_FAILED, f"{after.message if after else ''} {_explained(error)}".strip()))

    def bring_to_rest(self) -> Notice | None:
        """The inputs' buffer holds their samples meanwhile."""
        if not (self._output and self.playing):
            return None
        try:
            self._output.bring_to_rest(begun=self._position > 0)
        except Error as error:
            return not_led_back(_explained(error))
        except DeviceError as error:
            return not_led_back(error)
        finally:
            self.playing = False
        return stopped_early(self._output.seconds)

    def close(self) -> None:
        """Clear the tasks, which also stops them."""
        if self._task is None:
            return
        with self._calls(), ExitStack() as stack:
            stack.callback(setattr, warnings, "showwarning", self._show)
            stack.callback(self._task.close)
            self._task = None
            if self._output:
                self._output.release()
