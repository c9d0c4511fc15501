"""Putting the inputs into a task, and checking what NI's driver has made of them.

Excitation comes on only when a task is committed or started, which nothing here does. The properties of a channel can
be read only once its task has a clock, because a delta-sigma module is not valid without one.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import isclose, pi
from typing import Any

import nidaqmx
from nidaqmx.constants import (
    AcquisitionType,
    ADCTimingMode,
    BridgeConfiguration,
    BridgeUnits,
    Coupling,
    CurrentShuntResistorLocation,
    CurrentUnits,
    ExcitationSource,
    TaskMode,
)
from nidaqmx.errors import DaqError

from ....plumbing import Floats, Notice, join_names
from ..interface import DeviceError
from .connections import Connection, widest_first
from .errors import NOT_SUPPORTED, on_one_line, optional_property
from .modules import WIRINGS
from .settings import Range, input_table

# An excitation that is read back may differ from the stated one by this share, which is only rounding.
_EXCITATION_TOLERANCE = 1e-3
# After this many time constants, a bias of 12 V has fallen to 0.5 mV.
_SETTLING_TIME_CONSTANTS = 10
# A module whose cutoff is not known is given as long to settle as one with this cutoff (Hz).
_LOWEST_AC_CUTOFF = 0.1
# A working loop of 4 to 20 mA stays above this current (mA). NAMUR's NE 43 takes anything lower for a failure.
_LOOP_FAILURE_CURRENT = 3.6


def _add_bridge(task: Any, connection: Connection, low: float, high: float) -> Any:
    return task.ai_channels.add_ai_bridge_chan(
        connection.terminal,
        min_val=low,
        max_val=high,
        units=BridgeUnits.MILLIVOLTS_PER_VOLT,
        bridge_config=BridgeConfiguration[f"{connection.bridge}_bridge".upper()],
        voltage_excit_source=ExcitationSource[str(connection.supply).upper()],
        voltage_excit_val=connection.excitation,
        nominal_bridge_resistance=connection.resistance,
    )


def add_input(task: Any, connection: Connection) -> Any:
    """Add one input to the task, and return its channel.

    An IEPE sensor is a voltage input with a current for its supply. The current through an external shunt is measured
    as a voltage too, which every module with voltage inputs can do.
    """
    assert connection.range
    low, high = (round(limit / connection.scale, 12) for limit in connection.range)
    terminal = connection.terminal
    wiring = WIRINGS[connection.wiring]
    if connection.kind == "bridge":
        channel = _add_bridge(task, connection, low, high)
    elif connection.kind == "current" and not connection.shunt:
        shunt = CurrentShuntResistorLocation.INTERNAL
        channel = task.ai_channels.add_ai_current_chan(terminal, "", wiring, low, high, CurrentUnits.AMPS, shunt)
    else:
        channel = task.ai_channels.add_ai_voltage_chan(terminal, "", wiring, low, high)
    if connection.coupling:
        channel.ai_coupling = Coupling[connection.coupling.upper()]
    if connection.kind == "iepe" and connection.excitation:
        channel.ai_excit_src = ExcitationSource.INTERNAL
        channel.ai_excit_val = connection.excitation / 1000
    if connection.module.has_fast_mode:
        channel.ai_adc_timing_mode = ADCTimingMode.HIGH_SPEED
    return channel


def with_bridge_range(connection: Connection, rate: float) -> Connection:
    """Return a bridge with the widest range that NI's driver accepts for it, if it has none. Others are unchanged.

    A module does not report which kinds of bridge it takes, nor which of its ranges are for which. So each range is
    tried in a task that is only verified. The widest leaves the most room for the bridge's offset.
    """
    if connection.kind != "bridge":
        return connection
    ranges = [connection.range] if connection.range else widest_first(connection.module.ranges["bridge"])
    reason = ""
    for limits in ranges:
        candidate = replace(connection, range=limits)
        try:
            with nidaqmx.Task() as trial:
                add_input(trial, candidate)
                trial.timing.cfg_samp_clk_timing(rate, sample_mode=AcquisitionType.CONTINUOUS)
                trial.control(TaskMode.TASK_VERIFY)
        except DaqError as error:
            if error.error_code != NOT_SUPPORTED:
                raise
            reason = on_one_line(error)
        else:
            return candidate
    raise connection.refusal(
        f"{connection.module} cannot measure this {connection.bridge} bridge at {rate:g} Hz. Check `bridge`, `range`, "
        f"`supply`, `resistance` and the rate against the module's data sheet. NI-DAQmx says: {reason}"
    )


def check_excitation(connection: Connection, channel: Any) -> None:
    """Raise DeviceError if NI's driver would give a sensor any other excitation than the tank file states."""
    module = connection.module
    if connection.kind == "bridge":
        unit = "V"
        is_internal = channel.ai_excit_src == ExcitationSource.INTERNAL
        supplied = channel.ai_excit_val if is_internal else 0.0
    elif "iepe" in module.kinds_of(connection.terminal):
        unit = "mA"
        is_off = optional_property(lambda: channel.ai_excit_src) in (ExcitationSource.NONE, ExcitationSource.EXTERNAL)
        supplied = 0.0 if is_off else 1000 * (optional_property(lambda: channel.ai_excit_val) or 0.0)
    else:
        return
    stated = (connection.excitation or 0.0) if connection.supply == "internal" else 0.0
    if isclose(supplied, stated, rel_tol=_EXCITATION_TOLERANCE):
        return
    if connection.kind == "bridge":
        remedy = "Give all the bridges on this module the same `excitation` and `supply`, or use another module."
    else:
        remedy = f'If the sensor is made for that, give kind = "iepe" and excitation = {supplied:g}.'
    raise DeviceError(
        f"{input_table(connection.name)}: {module} would supply {supplied:g} {unit} to {connection.name}, "
        f"which the tank file does not ask for. Nothing was switched on. {remedy}"
    )


def true_range(connection: Connection, channel: Any) -> Range:
    """Return the lowest and the highest value that the input can read, in the unit in which it is stored."""
    return (round(connection.scale * channel.ai_min, 9), round(connection.scale * channel.ai_max, 9))


def describe_input(connection: Connection) -> dict[str, Any]:
    """Return how a sensor is connected, as a run file stores it."""
    keys = ("kind", "wiring", "excitation", "bridge", "supply", "resistance", "shunt", "coupling", "passes_static")
    return {key: getattr(connection, key) for key in keys if getattr(connection, key) is not None}


def settling_seconds(connections: Sequence[Connection]) -> float:
    """Return how long the inputs need between switching on and the first sample.

    An IEPE sensor's bias appears as a step. AC coupling with the cutoff f lets it die away as exp(-2 pi f t).
    """
    cutoffs = [each.module.ac_cutoff or _LOWEST_AC_CUTOFF for each in connections if not each.passes_static]
    return max((_SETTLING_TIME_CONSTANTS / (2 * pi * cutoff) for cutoff in cutoffs), default=0.0)


def static_load_notices(connections: Sequence[Connection]) -> list[Notice]:
    """Return a warning about the inputs that pass no steady signal."""
    affected = [each for each in connections if not each.passes_static]
    if not affected:
        return []
    names = tuple(each.name for each in affected)
    cutoffs = [each.module.ac_cutoff for each in affected if each.coupling == "ac" and each.module.ac_cutoff]
    weakening = "Slow changes are weakened and shifted too."
    if cutoffs:
        weakening = f"A signal of {max(cutoffs):g} Hz is also weakened by 29 %, and leads by 45 degrees."
    message = (
        f"No static load is measured by {join_names(names)}, because an IEPE sensor or AC coupling passes no steady "
        f"signal. {weakening} Use such a channel for impacts and vibration, and not for a mean or a load that follows "
        "the waves."
    )
    return [Notice("no_static_load", message, names)]


class LoopWatch:
    """Reports, once for each sensor, that a loop of 4 to 20 mA carries too little current to be working."""

    def __init__(self, connections: Sequence[Connection]) -> None:
        self._names_by_row = {row: each.name for row, each in enumerate(connections) if each.is_loop}

    def notices(self, values: Floats) -> list[Notice]:
        """Return a warning for each loop that fails for the first time in these samples."""
        failed_rows = [row for row in self._names_by_row if (values[row] < _LOOP_FAILURE_CURRENT).any()]
        notices = []
        for row in failed_rows:
            name = self._names_by_row.pop(row)
            message = (
                f"The current of {name} fell to {values[row].min():.2f} mA, so its loop is broken or has no supply, "
                "and such values are not measurements. Check the wires and the supply. If the sensor does go below "
                f"4 mA, give its range under {input_table(name)}, as in range = [0, 20]."
            )
            notices.append(Notice("broken_loop", message, (name,)))
        return notices
