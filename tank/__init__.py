"""The facility: its tank file, and the records made in it."""

from ..theory import InputError
from .model import Tank
from .notice import Notice
from .readers import read_record
from .record import Channel, Record
from .tank_file import make_tank, read_tank

__all__ = ["Channel", "InputError", "Notice", "Record", "Tank", "make_tank", "read_record", "read_tank"]
