"""Sources of samples: data acquisition cards, serial instruments, the simulated flume and replayed records.

The names below are all that a laboratory needs to write a driver for its own card. Start with `Driver`.
"""

from ...plumbing import Notice
from ..records.record import Channel
from .interface import Block, DeviceError, Driver, Found, Player, Sampling

__all__ = ["Block", "Channel", "DeviceError", "Driver", "Found", "Notice", "Player", "Sampling"]
