"""A serial port whose every fault is a DeviceError."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import serial

from ..interface import BLOCK_SECONDS, DeviceError, Found

try:
    from termios import error as terminal_error
except ImportError:  # Windows
    terminal_error = OSError

_FAULTS = (OSError, terminal_error)  # pyserial's own is an OSError
_BUFFER = 1 << 20
_LIST = "`wavetank devices` lists the ports."


def find_ports(vendor: int | None = None) -> list[Found]:
    """The serial ports, or those of one maker's USB devices."""
    try:
        from serial.tools import list_ports  # which loads libraries that not every system has

        ports = [port for port in sorted(list_ports.comports()) if vendor in (None, port.vid)]
    except (AttributeError, ImportError, OSError) as error:
        cause = f"This system cannot list its serial ports ({error})."
        raise DeviceError(f"{cause} Give the port in the tank file.") from None
    return [Found(port.device, "serial port" if port.description == "n/a" else port.description) for port in ports]


class Port:
    """Opened for this program alone. It fails once nothing has come for `silence` seconds."""

    def __init__(self, name: str, baud: int, silence: float) -> None:
        self.name, self._silence = name, silence
        self.heard = time.perf_counter()  # when the last bytes were seen to be there
        try:
            self._serial = serial.Serial(name, baud, timeout=BLOCK_SECONDS, write_timeout=2, exclusive=True)
        except (*_FAULTS, ValueError) as error:
            raise DeviceError(
                f"Port {name} cannot be opened ({error}). Check its name and cable, and close any other program "
                f"that uses it; {_LIST}"
            ) from None
        if enlarge := getattr(self._serial, "set_buffer_size", None):  # Windows keeps only 4 kB otherwise
            enlarge(rx_size=_BUFFER)

    @contextmanager
    def _calls(self) -> Iterator[None]:
        try:
            yield
        except _FAULTS as error:
            raise DeviceError(f"The instrument on {self.name} was unplugged ({error}). Check its cable.") from None

    def read(self) -> bytes:
        """What has come, waiting briefly if nothing has. Asking for more could lose it all to an unplugging."""
        with self._calls():
            # Timed before the read, each of whose calls on Windows may wait for another thread.
            waiting, seen = self._serial.in_waiting, time.perf_counter()
            data = self._serial.read(waiting or 1)
        if data:
            self.heard = seen if waiting else time.perf_counter()
        elif time.perf_counter() - self.heard > self._silence:
            raise DeviceError(
                f"The instrument on {self.name} has sent nothing for {self._silence:g} s. Check its power, and that "
                f"this is its port; {_LIST}"
            )
        return data

    def drain(self) -> None:
        """Throw away what has come, and what follows it without a pause."""
        deadline = time.perf_counter() + self._silence
        with self._calls():
            while self._serial.read(self._serial.in_waiting or 1) and time.perf_counter() < deadline:
                pass
            self._serial.reset_input_buffer()
        self.heard = time.perf_counter()

    def write(self, data: bytes) -> None:
        """Send bytes."""
        with self._calls():
            self._serial.write(data)

    def close(self) -> None:
        """Release the port."""
        with self._calls():
            self._serial.close()
