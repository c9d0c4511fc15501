"""A serial port that reports every fault as a DeviceError."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import serial

from ....plumbing import InputError, join_names
from ...setup.model import Tank
from ..interface import BLOCK_SECONDS, DeviceError, Found, fast_group, requested_rate

try:
    from termios import error as terminal_error
except ImportError:  # Windows has no termios.
    terminal_error = OSError

# pyserial's own exception is an OSError, but it lets those of termios through.
_PORT_ERRORS = (OSError, terminal_error)
_RECEIVE_BUFFER_BYTES = 1 << 20
_LIST_HINT = "`wavetank devices` lists the ports."


def refuse_fast_group(tank: Tank) -> None:
    """Raise InputError if the tank file asks a serial instrument for two rates."""
    names = [tank.sensors[row].name for row in fast_group(tank).rows]
    if names:
        raise InputError(
            f"{tank.source}: the driver {tank.device.driver} records every channel at one rate, so "
            f"{join_names(names)} cannot be faster than the probes' {requested_rate(tank):g} Hz. Remove `rate` from "
            "each [[channel]], and give the rate for all under [record]. Two rates need a card, such as one of NI's."
        )


def find_ports(vendor: int | None = None) -> list[Found]:
    """Return all serial ports, or only the USB devices with this vendor ID."""
    try:
        from serial.tools import list_ports  # This loads libraries that not every system has.

        ports = [port for port in sorted(list_ports.comports()) if vendor in (None, port.vid)]
    except (AttributeError, ImportError, OSError) as error:
        cause = f"This system cannot list its serial ports ({error})."
        raise DeviceError(f"{cause} Give the port in the tank file.") from None
    return [Found(port.device, "serial port" if port.description == "n/a" else port.description) for port in ports]


class SerialPort:
    """A port that is opened for this program alone. Reading fails once nothing has come for `timeout` seconds.

    `last_arrival` is the time, by `time.perf_counter`, at which the last bytes were seen to have arrived.
    """

    def __init__(self, name: str, baud: int, timeout: float) -> None:
        self.name = name
        self._timeout = timeout
        self.last_arrival = time.perf_counter()
        try:
            self._serial = serial.Serial(name, baud, timeout=BLOCK_SECONDS, write_timeout=2, exclusive=True)
        except (*_PORT_ERRORS, ValueError) as error:
            raise DeviceError(
                f"Port {name} cannot be opened ({error}). Check its name and cable, and close any other program "
                f"that uses it; {_LIST_HINT}"
            ) from None
        # Only Windows has this method. Without it, Windows keeps just 4 kB.
        set_buffer_size = getattr(self._serial, "set_buffer_size", None)
        if set_buffer_size:
            set_buffer_size(rx_size=_RECEIVE_BUFFER_BYTES)

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        try:
            yield
        except _PORT_ERRORS as error:
            raise DeviceError(f"The instrument on {self.name} was unplugged ({error}). Check its cable.") from None

    def read(self) -> bytes:
        """Return the bytes that have arrived, and wait briefly if there are none.

        A request for more than has arrived could lose all of it if the instrument is unplugged meanwhile.
        """
        with self._translate_errors():
            waiting = self._serial.in_waiting
            # The time is taken before the read, because on Windows each call in it may wait for another thread.
            time_before_read = time.perf_counter()
            data = self._serial.read(waiting or 1)
        if data:
            self.last_arrival = time_before_read if waiting else time.perf_counter()
        elif time.perf_counter() - self.last_arrival > self._timeout:
            raise DeviceError(
                f"The instrument on {self.name} has sent nothing for {self._timeout:g} s. Check its power, and that "
                f"this is its port; {_LIST_HINT}"
            )
        return data

    def drain(self) -> None:
        """Discard what has arrived, and whatever follows it without a pause."""
        deadline = time.perf_counter() + self._timeout
        with self._translate_errors():
            while self._serial.read(self._serial.in_waiting or 1) and time.perf_counter() < deadline:
                pass
            self._serial.reset_input_buffer()
        self.last_arrival = time.perf_counter()

    def write(self, data: bytes) -> None:
        """Send bytes to the instrument."""
        with self._translate_errors():
            self._serial.write(data)

    def close(self) -> None:
        """Release the port."""
        with self._translate_errors():
            self._serial.close()
