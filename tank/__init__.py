"""The facility: its tank file, and the records made in it."""

from typing import TYPE_CHECKING

from ..plumbing import InputError, Notice
from ..plumbing.on_demand import on_demand
from .records.record import Channel, Record
from .setup.model import Tank
from .setup.tank_file import make_tank, read_tank

if TYPE_CHECKING:
    from .acquisition.recording import record_run
    from .exchange.export import export_record
    from .exchange.reading import read_record
    from .exchange.signal_file import read_signal, write_signal
    from .runs.finishing import recover_run
    from .wavemaker.corrections import keep_correction
    from .wavemaker.making.generate import generate_signal
    from .wavemaker.signal import Signal
else:
    __getattr__ = on_demand(
        __name__,
        {
            ".exchange.export": "export_record",
            ".exchange.reading": "read_record",
            ".runs.finishing": "recover_run",
            ".acquisition.recording": "record_run",
            ".wavemaker.corrections": "keep_correction",
            ".wavemaker.making.generate": "generate_signal",
            ".wavemaker.signal": "Signal",
            ".exchange.signal_file": "read_signal write_signal",
        },
    )

__all__ = [
    "Channel",
    "InputError",
    "Notice",
    "Record",
    "Signal",
    "Tank",
    "export_record",
    "generate_signal",
    "keep_correction",
    "make_tank",
    "read_record",
    "read_signal",
    "read_tank",
    "record_run",
    "recover_run",
    "write_signal",
]
