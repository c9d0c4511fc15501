"""Getting the fast group from any driver. `drivers/interface.py` describes the two ways in which a driver gives it.

A device with one sample clock runs wholly at the fast rate. Every n-th sample of the other channels is then kept, as it
is. That is what the device would have measured at the slower rate, so no stored value is filtered or made up.
"""

from dataclasses import replace
from numbers import Integral

import numpy as np

from ...plumbing import Floats, InputError, Notice, format_count, join_names
from ..drivers.interface import (
    RATE_STEP_TOLERANCE,
    Block,
    DeviceError,
    Driver,
    Sampling,
    fast_group,
    faulty_driver_error,
    requested_rate,
)
from ..drivers.registry import driver_class
from ..records.record import Channel
from ..setup.model import Tank
from ..storage.journal import rates_to_give

# A device that gives less than this share of the fast group's rate is refused, since it would miss the peaks.
MIN_RATE_SHARE = 0.8
# The run's `device` has this key if only one in so many of the probes' samples was stored.
KEPT_ONE_IN = "kept_one_in"


def _at_rate(tank: Tank, rate: float) -> Tank:
    """Return the tank with this rate (Hz) under [record]."""
    return tank.model_copy(update={"record": tank.record.model_copy(update={"rate": rate})})


def tank_to_sample(tank: Tank) -> Tank:
    """Return the tank as it is sampled. If all its sensors are fast, they are simply recorded at their one rate."""
    has_only_fast_sensors = all(getattr(sensor, "rate", None) for sensor in tank.sensors)
    return _at_rate(tank, tank.fast_rate) if tank.fast_rate and has_only_fast_sensors else tank


def expected_sampling(tank: Tank) -> Sampling:
    """Return what the tank's device will probably report once it has started."""
    tank = tank_to_sample(tank)
    group = fast_group(tank)
    return Sampling(
        rate=requested_rate(tank),
        channels=tuple(Channel(sensor.name, "V") for sensor in tank.sensors),
        device={"driver": tank.device.driver},
        fast_factor=group.factor,
        fast_rows=tuple(group.rows),
    )


class Decimator:
    """Splits blocks that have every channel at the fast rate into blocks of two rates.

    The samples of one interval of the probes wait here until that interval is whole.
    """

    def __init__(self, sampling: Sampling) -> None:
        self._factor = sampling.fast_factor
        self._fast_rows = list(sampling.fast_rows)
        self._other_rows = sampling.other_rows
        # The waiting samples begin with this sample of the probes.
        self._first = 0
        self._waiting = np.empty((len(sampling.channels), 0))

    @property
    def position(self) -> int:
        """The number of the next fast sample to come."""
        return self._first * self._factor + self._waiting.shape[1]

    def split(self, block: Block) -> list[Block]:
        """Return the whole intervals that this block completes. They make two blocks if a gap lies between them."""
        before_gap = []
        warnings = block.warnings
        if block.volts.size and block.first > self.position:
            if block.first % self._factor or self._waiting.size:
                # The run's table of gaps has only whole intervals.
                lost = format_count(block.first - self.position, "sample")
                message = f"The fast channels lost {lost}. Later samples keep their times. Check the cable."
                warnings = (*warnings, Notice("lost_samples", message))
            interval, missing_at_start = divmod(block.first, self._factor)
            if interval > self._first:
                before_gap = self.remainder()
                self._first = interval
            self._pad_to(missing_at_start)
        return [*before_gap, self._take(np.hstack([self._waiting, block.volts]), warnings)]

    def remainder(self) -> list[Block]:
        """Return the interval that was begun, if there is one, with NaN for the samples that never came."""
        if not self._waiting.size:
            return []
        self._pad_to(self._factor)
        return [self._take(self._waiting, ())]

    def _pad_to(self, samples: int) -> None:
        missing = np.full((len(self._waiting), samples - self._waiting.shape[1]), np.nan)
        self._waiting = np.hstack([self._waiting, missing])

    def _take(self, volts: Floats, warnings: tuple[Notice, ...]) -> Block:
        """Return the whole intervals in these samples, and let the rest wait."""
        whole = volts.shape[1] - volts.shape[1] % self._factor
        others = volts[self._other_rows, : whole : self._factor]
        block = Block(self._first, others, warnings, fast=volts[self._fast_rows, :whole])
        self._first = block.end
        self._waiting = volts[:, whole:]
        return block


class Source:
    """The tank's `driver`, with its answers checked, and with the fast group apart however the driver gives it."""

    def __init__(self, tank: Tank) -> None:
        self._tank = tank = tank_to_sample(tank)
        make_driver = driver_class(tank)
        self._is_asked_for_fast_rate = not getattr(make_driver, "gives_fast_group", False) and fast_group(tank).rows
        self.driver: Driver = make_driver(_at_rate(tank, self._fast_rate) if self._is_asked_for_fast_rate else tank)
        self._decimator: Decimator | None = None
        self._position = 0

    @property
    def _fast_rate(self) -> float:
        """The rate (Hz) that the tank file asks for the fast group."""
        return requested_rate(self._tank) * fast_group(self._tank).factor

    @property
    def _fast_names(self) -> str:
        return join_names(self._tank.sensors[row].name for row in fast_group(self._tank).rows)

    def start(self) -> Sampling:
        """Start the device. Return its sampling, with the driver's name, each channel's column and the fast rows."""
        tank = self._tank
        try:
            sampling = self.driver.start()
        except DeviceError as error:
            if not self._is_asked_for_fast_rate:
                raise
            reason = f"Every input was to be sampled at {self._fast_rate:g} Hz, the rate of {self._fast_names}."
            raise DeviceError(f"{error} {reason}") from error
        names = [sensor.name for sensor in tank.sensors]
        if [channel.name for channel in sampling.channels] != names or not 0 < sampling.rate < np.inf:
            raise faulty_driver_error(tank, "does not report a rate and a channel for each probe, in order")
        channels = tuple(replace(channel, column=n) for n, channel in enumerate(sampling.channels, start=2))
        sampling = replace(
            sampling,
            channels=channels,
            device={"driver": tank.device.driver, **sampling.device},
            fast_rows=sampling.fast_rows or tuple(fast_group(tank).rows),
        )
        if sampling.fast_factor != 1:
            if not (sampling.fast_rows and isinstance(sampling.fast_factor, Integral) and sampling.fast_factor > 1):
                raise faulty_driver_error(tank, "reports a fast_factor that is not whole, or that no channel asked for")
            sampling = replace(sampling, fast_factor=int(sampling.fast_factor))
        elif sampling.fast_rows:
            sampling = self._at_two_rates(sampling)
            self._decimator = Decimator(sampling)
        self._sampling = sampling
        return sampling

    def _at_two_rates(self, sampling: Sampling) -> Sampling:
        """Return the sampling that results from a device which gives every channel at the fast rate."""
        tank = self._tank
        share = sampling.rate / self._fast_rate
        if share < MIN_RATE_SHARE:
            raise InputError(
                f"{tank.source} asks for {self._fast_names} at {self._fast_rate:g} Hz, but the driver "
                f"{tank.device.driver} gives only {sampling.rate:.7g} Hz. Lower or remove the rate in each "
                "[[channel]], or use a faster device."
            )
        factor = round(sampling.rate / requested_rate(tank))
        rate = sampling.rate / factor
        # The driver's own warning would tell the user to give the fast rate under [record].
        warnings = [notice for notice in sampling.warnings if notice.code != "rate_changed"]
        if abs(share - 1) >= RATE_STEP_TOLERANCE:
            message = (
                f"The device cannot sample at {self._fast_rate:g} Hz and runs at {sampling.rate:.7g} Hz. This rate is "
                f"stored and used. {rates_to_give(rate, factor)}"
            )
            warnings.append(Notice("rate_changed", message))
        device = {**sampling.device, KEPT_ONE_IN: factor}
        return replace(sampling, rate=rate, fast_factor=factor, device=device, warnings=tuple(warnings))

    def read(self) -> list[Block]:
        """Return the next blocks, of which there is nearly always one. There is none if the source has ended."""
        block = self.driver.read()
        if not block:
            return []
        self._check(block)
        if block.volts.size:
            self._position = block.end
        return self._decimator.split(block) if self._decimator else [block]

    def remainder(self) -> list[Block]:
        """Return the samples that are still held back when the source has ended or failed."""
        return self._decimator.remainder() if self._decimator else []

    def _check(self, block: Block) -> None:
        """Raise DeviceError if a block is out of order, or does not have the samples of each channel."""
        sampling = self._sampling
        has_two_rates = sampling.fast_rows and not self._decimator
        if has_two_rates and not block.volts.size:
            return
        rows = len(sampling.other_rows if has_two_rates else sampling.channels)
        if block.first < self._position or block.volts.shape[:-1] != (rows,):
            raise faulty_driver_error(self._tank, "gave a block out of order, or without a row for each channel")
        fast_shape = (len(sampling.fast_rows), block.volts.shape[1] * sampling.fast_factor) if has_two_rates else None
        if getattr(block.fast, "shape", None) != fast_shape:
            raise faulty_driver_error(self._tank, "gave a block whose fast samples do not match its other samples")
