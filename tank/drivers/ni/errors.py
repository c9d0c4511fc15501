"""NI-DAQmx's error codes, and their translation into a cause and a remedy."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from nidaqmx.errors import DaqError, DaqNotFoundError, DaqNotSupportedError, Error

from ..interface import DeviceError

NO_SUCH_DEVICE = -200220
NO_SUCH_CHANNEL = -200170
NO_SUCH_PROPERTY = (-200452, -200197)
NO_ROUTE = (-89120, -89136, -89125, -89137)
NOT_SUPPORTED = -200077
WRONG_MEASUREMENT_TYPE = -200431
WRONG_CHANNEL_TYPE = -200430
READ_TIMED_OUT = -200284
# This warning says that a finite output was stopped before its end.
STOPPED_EARLY = 200010
RATE_TOO_HIGH = (-200081, -200332)
_EXCITATIONS_DIFFER = -200257
_INPUT_OVERRUN = (-200279, -200361)
_OUTPUT_UNDERFLOW = (-200290, -200621, -200018)
_RESERVED = (-50103, -200022)
_UNPLUGGED = (-88709, -88708, -88710, -200045, -50405)
_UNREACHABLE = (-201003, -200324, -88705)
# After any of these errors the card may have been without power, so nothing is known about its outputs.
CARD_LOST = _UNPLUGGED + _UNREACHABLE

_CAUSES = {
    _INPUT_OVERRUN: (
        "The card's buffer overran, so later samples are lost. Lower the rate, close other programs, and keep the "
        "computer from sleeping."
    ),
    _UNPLUGGED: "The card was unplugged or switched off. Check its cable and power.",
    _UNREACHABLE: "The card cannot be reached. Check its cable and power, and that NI MAX shows it.",
    _RESERVED: "The card is reserved by another program. Close LabVIEW, NI MAX or any other wavetank.",
    (NO_SUCH_DEVICE, NO_SUCH_CHANNEL): (
        "There is no such card, input or output. Check each channel in the tank file; "
        "`wavetank devices` lists the cards and their inputs."
    ),
    (NOT_SUPPORTED,): (
        "The card does not support a setting. Check [device.nidaqmx], the tables of its inputs, and the rates."
    ),
    (WRONG_MEASUREMENT_TYPE,): (
        "The module does not have this kind of input. Check `kind` under [device.nidaqmx.inputs.NAME]."
    ),
    (_EXCITATIONS_DIFFER,): (
        "The inputs of a module share one supply, so nothing was switched on. Give all its bridges the same "
        "`excitation` and `supply`, or use another module."
    ),
    RATE_TOO_HIGH: "The rate is too high for this many channels. Lower the rate under [record].",
    NO_ROUTE: "The trigger cannot be taken from that terminal. Check `trigger` under [device.nidaqmx].",
    _OUTPUT_UNDERFLOW: (
        "The card's output buffer ran empty, so the output stopped abruptly. "
        "Close other programs, or generate the signal at a lower rate. "
        "If this happens every time, see `acceleration` under Playing in docs/tasks/wavemaker.md."
    ),
}
_Value = TypeVar("_Value")


def error_code(error: Error) -> int | None:
    """Return NI's number for an error, if it has one."""
    return error.error_code if isinstance(error, DaqError) else None


def on_one_line(message: object) -> str:
    """Return one of NI's messages without its line breaks."""
    return " ".join(str(message).split())


def to_device_error(error: Error, cause: str = "") -> DeviceError:
    """Return our error for one of NI's. It gives the `cause`, or the usual one for the code, and then NI's words."""
    if isinstance(error, DaqNotFoundError | DaqNotSupportedError):
        return DeviceError(
            "NI's driver is not installed on this computer. Install NI-DAQmx from ni.com/downloads, "
            "or run `python -m nidaqmx installdriver`, and restart. The driver is available for Windows and Linux."
        )
    usual_causes = (usual for codes, usual in _CAUSES.items() if error_code(error) in codes)
    cause = cause or next(usual_causes, "The card failed. Try it in NI MAX.")
    return DeviceError(f"{cause} NI-DAQmx says: {on_one_line(error)}")


@contextmanager
def translate_errors() -> Iterator[None]:
    """Raise a DeviceError in place of any of NI's errors."""
    try:
        yield
    except Error as error:
        raise to_device_error(error) from None


def optional_property(read: Callable[[], _Value]) -> _Value | None:
    """Return a property of a card, or None if this card does not have it."""
    try:
        return read()
    except DaqError as error:
        if error.error_code in NO_SUCH_PROPERTY:
            return None
        raise
