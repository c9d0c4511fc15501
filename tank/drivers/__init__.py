"""Sources of samples. These names are all that a lab needs to write a driver for its own card."""

from ...plumbing import Notice
from ..records.record import Channel
from .interface import Block, DeviceError, Driver, Found, Player, Sampling

__all__ = ["Block", "Channel", "DeviceError", "Driver", "Found", "Notice", "Player", "Sampling"]
