"""The interface of a driver, and the helpers that all drivers share.

A driver starts a device, yields numbered blocks of volts, and closes the device.

The fast group
--------------
The [[channel]] tables with a `rate` are the fast group. They share one rate, which is a whole multiple of the probes'
rate, and they are on the probes' clock. A driver can serve them in two ways.

1. **One sample clock**, which is all that most cards have. The driver needs no code for this. It is given a tank whose
   `record.rate` is the fast rate, and it samples every input at that rate, as it would with no fast group. wavetank
   stores every sample of the fast group, and every n-th sample of the other inputs, starting with the first. Nothing
   is filtered or averaged, so each stored value is one that the device gave, at the time at which it gave it. The
   run's `device` has n as `kept_one_in`. If the device's true rate is another, n is chosen to suit it. A device that is
   much too slow is refused with the remedy.
2. **Two rates from one timebase**, as in a simulation, or in a chassis with several timing engines. The driver's class
   sets `gives_fast_group = True`, and is then given the tank as it is. `requested_rate(tank)` is the probes' rate, and
   `fast_group(tank)` says which sensors are fast, and by what factor. `Sampling.rate` is the probes' true rate, and
   `Sampling.fast_factor` is the true factor. `Sampling.channels` still lists all of `tank.sensors`. In each Block,
   `volts` has only the rows of the other sensors, and `fast` has those of the fast group, with exactly `fast_factor`
   samples for each one in `volts`. Fast sample number `first * fast_factor` is taken together with sample `first`.
   Such a driver may still choose the first way when it starts: it then reports the fast rate and a factor of 1.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, runtime_checkable

from ...plumbing import Floats, InputError, Notice
from ..records.record import Channel
from ..setup.model import Tank, describe_rate_mismatch
from ..wavemaker.signal import Signal

# A block of this length (s) is short enough for a live screen, and long enough to cost little.
BLOCK_SECONDS = 0.05
# This rate (Hz) is requested if the tank file gives none.
DEFAULT_RATE = 100.0
# A card's clock has steps, so its rate may differ from the requested one by this share without a warning.
RATE_STEP_TOLERANCE = 0.01
# This is the code of the warning that a signal did not go out as it should have.
OUTPUT_FAILED = "output_failed"


class DeviceError(InputError):
    """The device cannot start or continue. The message gives the cause and the remedy.

    If a driver raises it during a run, the run ends, and every sample so far is kept.

    Examples
    --------
    >>> from wavetank.tank import InputError
    >>> from wavetank.tank.drivers import DeviceError
    >>> try:
    ...     raise DeviceError("The card was unplugged. Check its cable.")
    ... except InputError as error:
    ...     print(error)
    The card was unplugged. Check its cable.
    """


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How a device is sampling. A driver reads these values back from the device, and `start` returns them.

    Attributes
    ----------
    rate : float
        The true sampling rate of each channel (Hz), which may differ from the requested rate.
    channels : tuple of Channel
        One channel for each of `tank.sensors`, with the same names and in the same order.
    device : mapping
        A description of the device, which is stored with the run. It may hold only what JSON can.
    warnings : tuple of Notice
        Warnings that apply to every run from this device.
    simulated : bool
        Whether the samples are simulated.
    paced : bool
        Whether a clock sets the pace. If not, the source is read only as fast as its samples are wanted.
    ahead : float
        How far a simulation's clock is ahead of the computer's (s).
    fast_factor : int
        If the driver gives the fast group apart, in `Block.fast`, this is the group's rate divided by `rate`.
    fast_rows : tuple of int
        The places of the fast group in `channels`. A driver may leave this out, and the tank file then decides.

    Examples
    --------
    >>> from wavetank.tank.drivers import Channel, Sampling
    >>> sampling = Sampling(rate=100.0, channels=(Channel("A", "V"),), device={"model": "My card"})
    >>> sampling.rate, sampling.paced
    (100.0, True)
    """

    rate: float
    channels: tuple[Channel, ...]
    device: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    simulated: bool = False
    paced: bool = True
    ahead: float = 0.0
    fast_factor: int = 1
    fast_rows: tuple[int, ...] = ()

    @property
    def other_rows(self) -> list[int]:
        """The places in `channels` of those that are not in the fast group."""
        return [row for row in range(len(self.channels)) if row not in self.fast_rows]

    @property
    def fast_rate(self) -> float:
        """The sampling rate of the fast group (Hz)."""
        return self.rate * self.fast_factor


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive samples of every channel.

    Attributes
    ----------
    first : int
        The number of the first sample, counted from zero at the start. Numbers that are skipped become a gap.
    volts : ndarray, shape (channels, samples)
        The values, in each channel's unit. The driver must not change this array afterwards.
    warnings : tuple of Notice
        Warnings that are stored with the run at this point in time.
    fast : ndarray, shape (fast channels, samples * fast_factor), or None
        The values of the fast group, if `Sampling.fast_factor` is above 1. `volts` then has only the other channels.
        A block with no samples needs none.

    Examples
    --------
    >>> import numpy as np
    >>> from wavetank.tank.drivers import Block
    >>> Block(100, np.zeros((3, 5))).end
    105
    """

    first: int
    volts: Floats
    warnings: tuple[Notice, ...] = ()
    fast: Floats | None = None

    @property
    def end(self) -> int:
        """The number of the sample that follows this block."""
        return self.first + self.volts.shape[1]


@dataclass(frozen=True)
class Found:
    """A card or a port that a driver's static method `find()` reports, for `wavetank devices` to list.

    Attributes
    ----------
    address : str
        The name by which the tank file refers to the device.
    description : str
        A few words that help the user to recognise it.

    Examples
    --------
    >>> from wavetank.tank.drivers import Found
    >>> Found("COM3", "Arduino Uno").address
    'COM3'
    """

    address: str
    description: str


class Driver(Protocol):
    """A source of samples.

    Its class takes the `Tank` as its only argument, and is registered as an entry point in the group
    `wavetank.drivers`. It need not inherit from this class.

    It should sample at `tank.record.rate`. If some channels have a faster `rate` of their own, the driver is asked for
    that rate on every input, and wavetank keeps every n-th sample of the others. A class that can give both rates
    itself sets `gives_fast_group = True`, and uses `Sampling.fast_factor` and `Block.fast`.

    Examples
    --------
    This driver gives one second of still water at 100 Hz.

    >>> import numpy as np
    >>> from wavetank.tank import make_tank
    >>> from wavetank.tank.drivers import Block, Channel, Sampling
    >>> class StillWater:
    ...     def __init__(self, tank):
    ...         self.channels = tuple(Channel(sensor.name, "V") for sensor in tank.sensors)
    ...     def start(self):
    ...         self.blocks = iter([Block(0, np.zeros((len(self.channels), 100)))])
    ...         return Sampling(rate=100.0, channels=self.channels, paced=False)
    ...     def read(self):
    ...         return next(self.blocks, None)
    ...     def close(self):
    ...         pass
    >>> driver = StillWater(make_tank(depth=0.6, probes={"A": 5.0}))
    >>> driver.start().rate, driver.read().end, driver.read()
    (100.0, 100, None)
    """

    def start(self) -> Sampling:
        """Open the device and start sampling.

        Returns
        -------
        Sampling
            What the device really does, with a channel for each of `tank.sensors`.
        """
        ...

    def read(self) -> Block | None:
        """Return the next samples within half a second. This runs on a separate thread.

        Returns
        -------
        Block or None
            The samples in a new array, which is empty if none have come. None means that the source has ended.
        """
        ...

    def close(self) -> None:
        """Release the device. This is called once, also after `start` or `read` has failed."""
        ...


@runtime_checkable
class Player(Protocol):
    """A Driver that can also send a signal to a wavemaker. Its methods are called on one thread at a time.

    Examples
    --------
    A driver is a Player if it has these three members.

    >>> from wavetank.tank.drivers import Player
    >>> class Output:
    ...     playing = False
    ...     def load(self, signal):
    ...         self.signal = signal
    ...     def bring_to_rest(self):
    ...         return None
    >>> isinstance(Output(), Player)
    True
    """

    @property
    def playing(self) -> bool:
        """Whether the signal has not ended yet."""
        ...

    def load(self, signal: Signal) -> None:
        """Accept a signal, which must begin together with the first input sample. This is called before `start`.

        Parameters
        ----------
        signal : Signal
            The displacement (m) of each segment. It has been checked against the wavemaker's limits.
        """
        ...

    def bring_to_rest(self) -> Notice | None:
        """Return the paddle to zero within the limits of `tank.wavemaker`. This is also called before `close`.

        Returns
        -------
        Notice or None
            A warning that the signal was stopped, or None if it was no longer playing.
        """
        ...


@runtime_checkable
class Parker(Protocol):
    """A Player that can move the paddle without a run. It is not started, and holds nothing open between calls."""

    def held_position(self) -> Floats | None:
        """Return the position (m) at which the outputs hold each segment, or None if it cannot be measured."""
        ...

    def load_parking(self, motion: Signal) -> None:
        """Accept a motion from that position to rest."""
        ...

    def park(self, stop: Callable[[], bool]) -> bool:
        """Send that motion, and return whether all of it went out. Once `stop` returns true, halt instead."""
        ...

    def zero(self) -> None:
        """Set the outputs to zero at once."""
        ...


def signal_stopped_notice(seconds: float) -> Notice:
    """Return the warning of a Player that has brought the paddle to rest after so many seconds."""
    return Notice("signal_stopped", f"The signal was stopped after {seconds:.1f} s, and the paddle returned to rest.")


def not_at_rest_notice(cause: object) -> Notice:
    """Return the warning of a Player that could not bring the paddle to rest."""
    return Notice(
        OUTPUT_FAILED,
        "THE PADDLE COULD NOT BE RETURNED TO REST. The output may hold its last voltage, or jump to another. "
        "Use the wavemaker's stop button, and switch off its drive before you plug the card in or switch it on again. "
        f"Then run `wavetank park`. {cause}",
    )


def faulty_driver_error(tank: Tank, fault: str) -> DeviceError:
    """Return the error for a driver that does not keep to this interface. `fault` says what it did."""
    return DeviceError(f"The driver {tank.device.driver} {fault}. Please report this to the driver's author.")


def requested_rate(tank: Tank) -> float:
    """Return the sampling rate (Hz) to request from the device."""
    return tank.record.rate or DEFAULT_RATE


class FastGroup(NamedTuple):
    """The `rows` of `tank.sensors` that are sampled `factor` times as fast as the `other_rows`.

    With no fast group, `rows` is empty and `factor` is 1.
    """

    rows: list[int]
    other_rows: list[int]
    factor: int


def fast_group(tank: Tank) -> FastGroup:
    """Return the fast group that the tank file asks for. Raise InputError if one clock cannot give its rates."""
    probe_rate = requested_rate(tank)
    if problem := describe_rate_mismatch(tank, probe_rate):
        raise InputError(f"{tank.source}: {problem}.")
    factor = round((tank.fast_rate or probe_rate) / probe_rate)
    rows = [row for row, sensor in enumerate(tank.sensors) if factor > 1 and getattr(sensor, "rate", None)]
    other_rows = [row for row in range(len(tank.sensors)) if row not in rows]
    return FastGroup(rows, other_rows, factor if rows else 1)


def rate_notices(tank: Tank, rate: float) -> tuple[Notice, ...]:
    """Return a warning if the device's true `rate` (Hz) is not the requested one."""
    if abs(rate / requested_rate(tank) - 1) < RATE_STEP_TOLERANCE:
        return ()
    message = (
        f"The device cannot sample at {requested_rate(tank):g} Hz and runs at {rate:.7g} Hz. "
        "This rate is stored and used. Give it under [record] in the tank file."
    )
    return (Notice("rate_changed", message),)


def sensor_inputs(tank: Tank, default: list[str] | None, example: str) -> list[str]:
    """Return the `channel` that the tank file gives for each sensor. Raise InputError if one is missing or repeated.

    If no sensor has a channel, return the `default` inputs, provided that the device has a natural order.
    """
    inputs = [(sensor.channel or "").strip() for sensor in tank.sensors]
    if default is not None and not any(inputs):
        return default
    keys = [name.casefold() for name in inputs]
    for sensor, name in zip(tank.sensors, inputs, strict=True):
        if not name:
            raise InputError(
                f"{tank.source}: {sensor.name} has no channel. Add the input that it is wired to, as in "
                f"channel = {example}."
            )
        if keys.count(name.casefold()) > 1:
            raise InputError(f"{tank.source}: channel {name} is given twice. Give each probe a different one.")
    return inputs
