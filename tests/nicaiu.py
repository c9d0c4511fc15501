"""Stands in for NI's C library, so that the real nidaqmx package runs above it. A call that it does not know fails."""

import ctypes
import re
import threading
import time
from dataclasses import dataclass, field

import numpy as np

# These are values that NI's functions take.
CONTINUOUS = 10123
FINITE = 10178
BY_CHANNEL = 0
VOLTS = 10348
COMMIT = 3
RESERVE = 4
SECONDS = 10364
PERIODS = 10286
NO_REGENERATION = 10158
RSE = 10083
NRSE = 10078
DIFFERENTIAL = 10106
PSEUDODIFFERENTIAL = 12529
AC = 10045
DC = 10050
START_TRIGGER = "/Dev1/ai/StartTrigger"
RANGES = (0.2, 1.0, 5.0, 10.0)

# These are status codes. A positive one is only a warning.
UNDERFLOW = -200290
STOPPED_EARLY = 200010
NOT_COMMITTED = -200983
TIMED_OUT = -200284
OVERRUN = -200279
REMOVED = -88709
RESERVED = -50103
NO_PROPERTY = -200452
ODD_WRITE = -200692
NOT_SUPPORTED = -200077
NO_SUCH_DEVICE = -200220
NO_SUCH_CHANNEL = -200170
WRONG_MEASUREMENT_TYPE = -200431
RATE_TOO_HIGH = -200081
NO_ROUTE = -89120

# These identify attributes.
TOGETHER = 0x298F
FASTEST_ALONE = 0x298C
FASTEST_SHARED = 0x298D
SLOWEST = 0x298E
HAS_OUTPUT_CLOCK = 0x2996
SIMULATED = 0x22CA
DEVICE_NAMES = 0x193B
MAJOR_VERSION = 0x1272
MINOR_VERSION = 0x1923
UPDATE_VERSION = 0x2F22
PRODUCT_TYPE = 0x631
SERIAL_NUMBER = 0x632
INPUT_NAMES = 0x231E
VOLTAGE_RANGES = 0x2990
COUPLINGS = 0x2994
WIRINGS = 0x2342
COUPLING = 0x64
TASK_NAME = 0x1276
TASK_CHANNELS = 0x1273
START_TRIGGER_TERMINAL = 0x2F1E
SAMPLES_GENERATED = 0x192B
WRITE_CHANNEL_COUNT = 0x217E
REGENERATION_MODE = 0x1453
FILTER_DELAY = 0x2FED
FILTER_DELAY_UNITS = 0x3071
REMOVE_FILTER_DELAY = 0x2FBD
INPUT_MAX = 0x17DD
INPUT_MIN = 0x17DE
CONVERT_RATE = 0x1848
SAMPLE_RATE = 0x1344
INPUT_BUFFER_SIZE = 0x186C
OUTPUT_BUFFER_SIZE = 0x186D

# A device lists what it supports as bits.
BITS = {RSE: 1, NRSE: 2, DIFFERENTIAL: 4, PSEUDODIFFERENTIAL: 8, AC: 1, DC: 2}


def ramp(inputs, time):
    """Return a different value at every input and instant, so that a mix-up or a shift shows."""
    return inputs + 1 + time / 1000


@dataclass(frozen=True)
class Module:
    """What a card's inputs support. `negative` inputs are the other halves of differential pairs.

    The first of the `couplings` is the default.
    """

    wirings: tuple = (RSE, NRSE, DIFFERENTIAL)
    ranges: tuple = RANGES
    couplings: tuple = (DC,)
    negative: range = range(0)

    def wirings_of(self, number):
        return [wiring for wiring in self.wirings if wiring != DIFFERENTIAL or number not in self.negative]


@dataclass
class Task:
    couplings: dict = field(default_factory=dict)
    lost: bool = False
    channels: dict = field(default_factory=dict)
    rate: float = 0.0
    mode: int = 0
    buffer: int = 0
    trigger: tuple | None = None
    running: bool = False
    read: int = 0
    written: np.ndarray | None = None
    sent: int = 0
    filled: int = 0
    regenerates: bool = True
    sized: bool = False
    dry: bool = False
    polled: bool = False
    committed: bool = False
    reserved: bool = False
    triggered: bool = False


class Function:
    """As ctypes would call it: each argument passes its declared type's checks."""

    def __init__(self, body):
        self.body = body
        self.argtypes = None
        self.arg_lock = threading.Lock()

    def __call__(self, *arguments):
        for kind, argument in zip(self.argtypes, arguments, strict=False):
            kind.from_param(argument)
        values = [a.value if isinstance(a, ctypes._SimpleCData) else a for a in arguments]
        return self.body(*values) or 0


def text(value, buffer, size):
    if not size:
        return len(value) + 1
    buffer.value = value.encode()
    return 0


class Library:
    """`mishaps` maps a sample's number to the code that the read which reaches it gives, once.

    Time passes only as inputs are read, or as an output is waited for. `outputs` has every task that was written to;
    `runs_dry` is the sample of the first at which it underflows. `held` is the voltage of each output, and `facts`
    and `delays` are what a card says of itself.

    As on a PXI-6713, each write to a clocked output must have an even number of samples. At the sample `drops_out` the
    card is lost for a moment: its outputs fall to zero and its output task fails, but a new task works.
    """

    def __init__(self):
        self.cards = {"Dev1": ("USB-6218", 32)}
        self.lowest_rate = 0.0
        self.convert_rate = 250e3
        self.reserved = False
        self.signal = ramp
        self.mishaps = {}
        self.waits = 0
        self.gone = False
        self.outputs = []
        self.runs_dry = np.inf
        self.pause = 0
        self.forgets = False
        self.held = [0.0] * 4
        self.reads_back = True
        self.facts = {}
        self.delays = {}
        self.routes = True
        self.modules = {}
        self.drops_out = np.inf
        self.streams = True
        self.tasks = {}
        self._functions = {}
        self._last = ""
        self._error = ""

    def __getattr__(self, name):
        if not name.startswith("DAQmx") or not hasattr(type(self), name[5:]):
            raise AssertionError(f"the stand-in has no {name}")
        return self._functions.setdefault(name, Function(getattr(self, name[5:])))

    def _fail(self, code):
        self._error = f"The stand-in's words for {code}.\n\nStatus Code: {code}"
        return code

    def SetRuntimeEnvironment(self, *_):
        pass

    def GetExtendedErrorInfo(self, buffer, size):
        return text(self._error, buffer, size)

    def GetErrorString(self, code, buffer, size):
        return text(f"The stand-in's warning {code}.", buffer, size)

    def GetSystemInfoAttribute(self, attribute, out, size=None):
        if attribute == DEVICE_NAMES:
            return text(", ".join(self.cards), out, size)
        out._obj.value = {MAJOR_VERSION: 25, MINOR_VERSION: 0, UPDATE_VERSION: 0}[attribute]
        return 0

    def GetDeviceAttribute(self, card, attribute, out, size=None):
        if attribute in (PRODUCT_TYPE, INPUT_NAMES):
            model, inputs = self.cards[card]
            return text(
                model if attribute == PRODUCT_TYPE else ", ".join(f"{card}/ai{n}" for n in range(inputs)), out, size
            )
        if card not in self.cards:
            return self._fail(NO_SUCH_DEVICE)
        module = self.modules.get(card, Module())
        if attribute == VOLTAGE_RANGES:
            limits = [limit for volts in module.ranges for limit in (-volts, volts)]
            if not size:
                return len(limits)
            (ctypes.c_double * size).from_address(out)[:] = limits
            return 0
        if attribute == COUPLINGS:
            out._obj.value = sum(BITS[coupling] for coupling in module.couplings)
            return 0
        usual = {SERIAL_NUMBER: 0x1A2B3C4, SIMULATED: False, TOGETHER: False, HAS_OUTPUT_CLOCK: True}
        usual |= {FASTEST_ALONE: 250e3, FASTEST_SHARED: 250e3, SLOWEST: 0.02}
        out._obj.value = (usual | self.facts.get(card, {}))[attribute]
        return 0

    def GetPhysicalChanAttribute(self, physical, attribute, out):
        assert attribute == WIRINGS
        card, number = re.fullmatch(r"(\w+)/ai(\d+)", physical).groups()
        if card not in self.cards or int(number) >= self.cards[card][1]:
            return self._fail(NO_SUCH_CHANNEL)
        out._obj.value = sum(BITS[wiring] for wiring in self.modules.get(card, Module()).wirings_of(int(number)))
        return 0

    def SetChanAttribute(self, handle, channel, attribute, value):
        assert attribute == COUPLING
        if value not in self.modules.get(channel.split("/")[0], Module()).couplings:
            return self._fail(NOT_SUPPORTED)
        self.tasks[handle].couplings[channel] = value
        return 0

    def CreateTask(self, name, out):
        out._obj.value = max(self.tasks, default=0) + 1
        self.task = self.tasks[out._obj.value] = Task()

    def ClearTask(self, handle):
        del self.tasks[handle]
        return self._fail(REMOVED) if self.gone else 0

    def GetTaskAttribute(self, handle, attribute, out, size):
        return text({TASK_NAME: "task", TASK_CHANNELS: ", ".join(self.tasks[handle].channels)}[attribute], out, size)

    def CreateAIVoltageChan(self, handle, physical, name, wiring, low, high, units, scale):
        if internal := re.fullmatch(r"(\w+)/_ao(\d)_vs_aognd", physical):
            self.tasks[handle].channels[physical] = (int(internal[2]), wiring, high)
            self._last = physical
            if self.gone:
                return self._fail(REMOVED)
            return 0 if self.reads_back else self._fail(NO_SUCH_CHANNEL)
        card, number = re.fullmatch(r"(\w+)/ai(\d+)", physical).groups()
        assert units == VOLTS
        if card not in self.cards:
            return self._fail(NO_SUCH_DEVICE)
        if int(number) >= self.cards[card][1]:
            return self._fail(NO_SUCH_CHANNEL)
        module = self.modules.get(card, Module())
        if not module.ranges:
            return self._fail(WRONG_MEASUREMENT_TYPE)
        if max(-low, high) > module.ranges[-1] or wiring not in module.wirings_of(int(number)):
            return self._fail(NOT_SUPPORTED)
        span = min(volts for volts in module.ranges if volts >= max(-low, high))
        self.tasks[handle].couplings[physical] = module.couplings[0]
        self.tasks[handle].channels[physical] = (int(number), wiring, span)
        self._last = physical
        return 0

    def CreateAOVoltageChan(self, handle, physical, name, low, high, units, scale):
        card, number = re.fullmatch(r"(\w+)/ao(\d+)", physical).groups()
        assert units == VOLTS
        assert low == -high
        if card not in self.cards or int(number) > 3:
            return self._fail(NO_SUCH_CHANNEL)
        self.tasks[handle].channels[physical] = (int(number), None, high)
        self._last = physical
        return 0

    def WriteAnalogF64(self, handle, count, start, timeout, layout, array, out, _):
        task = self.tasks[handle]
        out._obj.value = count
        if not task.rate:  # with no clock
            assert count == 1
            assert bool(start)
            for volts, (number, _, _) in zip(array, task.channels.values(), strict=True):
                self.held[number] = volts
            return 0
        assert task.mode == FINITE
        assert layout == BY_CHANNEL
        assert not bool(start)
        assert array.shape == (len(task.channels), count)
        if count % 2:
            out._obj.value = 0
            return self._fail(ODD_WRITE)
        assert count == task.buffer or (task.sized and not task.regenerates)  # or the first write would be repeated
        if task.written is None:
            assert not any(other.running for other in self.tasks.values() if other.written is not None)
            task.written = np.full((len(task.channels), task.buffer), np.nan)
            self.outputs.append(task)
        elif code := self._fault_of(task):
            return self._fail(code)
        task.written[:, task.filled : task.filled + count] = array
        task.filled += count
        return 0

    def TaskControl(self, handle, action):
        task = self.tasks[handle]
        task.committed = action == COMMIT
        task.reserved = action in (COMMIT, RESERVE)
        return self._fail(RESERVED) if self.reserved and task.written is None else 0

    def GetTrigAttribute(self, handle, attribute, out, size):
        if not self.routes:
            return self._fail(NO_PROPERTY)
        if not self.tasks[handle].reserved:  # as in a chassis, which has several timing engines
            return self._fail(NOT_COMMITTED)
        return text({START_TRIGGER_TERMINAL: START_TRIGGER}[attribute], out, size)

    def _fault_of(self, task):
        if self.gone or task.lost:
            return REMOVED
        return UNDERFLOW if task.dry else 0

    def IsTaskDone(self, handle, out):
        task = self.tasks[handle]
        if task.running and task.trigger is None:
            self._send(task, task.sent + 20)
        out._obj.value = task.sent == task.buffer
        code = self._fault_of(task)
        return self._fail(code) if code else 0

    def WaitUntilTaskDone(self, handle, timeout):
        task = self.tasks[handle]
        assert task.running is True
        assert task.trigger is None
        assert timeout > task.buffer / task.rate
        self._send(task, task.buffer)

    def StopTask(self, handle):
        task = self.tasks[handle]
        self._send(task, task.sent + (2 if task.triggered else 0))  # it goes on until this call lands
        task.running = False
        code = self._fault_of(task)
        if code:
            return self._fail(code)
        return STOPPED_EARLY if task.sent < task.buffer else 0

    def GetWriteAttribute(self, handle, attribute, out):
        task = self.tasks[handle]
        if attribute == SAMPLES_GENERATED and (self.gone or not (task.running or task.committed)):
            return self._fail(REMOVED if self.gone else NOT_COMMITTED)
        if (
            attribute == SAMPLES_GENERATED and task.running and task.triggered
        ):  # it is being waited for, if asked twice running
            self._send(task, task.sent + (20 if task.polled else 0))
            task.polled = True
        out._obj.value = {SAMPLES_GENERATED: 0 if self.forgets else task.sent, WRITE_CHANNEL_COUNT: len(task.channels)}[
            attribute
        ]
        return 0

    def _send(self, task, count):
        if task is self.outputs[0] and count > self.drops_out:
            task.lost = True
            self.held = [0.0] * 4
            return
        available = min(task.filled, self.runs_dry if task is self.outputs[0] else np.inf)
        if task.running and not task.dry and not self.gone:
            task.sent = int(min(max(count, task.sent), available))
            task.dry = available < min(count, task.buffer)
        for row, (number, _, _) in enumerate(task.channels.values()):
            self.held[number] = task.written[row, task.sent - 1] if task.sent else self.held[number]

    def SetWriteAttribute(self, handle, attribute, value):
        assert attribute == REGENERATION_MODE
        assert value == NO_REGENERATION
        self.tasks[handle].regenerates = False
        return 0 if self.streams else self._fail(NOT_SUPPORTED)

    def InternalGetLastCreatedChan(self, out, size):
        return text(self._last, out, size)

    def GetChanAttribute(self, handle, channel, attribute, out):
        delay = self.delays.get(channel.split("/")[0])
        if attribute in (FILTER_DELAY, FILTER_DELAY_UNITS, REMOVE_FILTER_DELAY):
            out._obj.value = (
                {FILTER_DELAY: delay[0], FILTER_DELAY_UNITS: delay[1], REMOVE_FILTER_DELAY: False}[attribute]
                if delay
                else 0
            )
            return 0 if delay else self._fail(NO_PROPERTY)
        out._obj.value = {INPUT_MAX: 1, INPUT_MIN: -1}[attribute] * self.tasks[handle].channels[channel][2]
        return 0

    def CfgSampClkTiming(self, handle, source, rate, edge, mode, samples):
        task = self.tasks[handle]
        task.rate = 20e6 / round(20e6 / max(rate, self.lowest_rate))
        task.mode = mode
        task.buffer = samples

    def GetTimingAttribute(self, handle, attribute, out):
        task = self.tasks[handle]
        if self.convert_rate and task.rate * len(task.channels) > self.convert_rate:
            return self._fail(RATE_TOO_HIGH)
        if attribute == CONVERT_RATE and not self.convert_rate:
            return self._fail(NO_PROPERTY)
        assert attribute != CONVERT_RATE or len({name.split("/")[0] for name in task.channels}) == 1
        out._obj.value = {SAMPLE_RATE: task.rate, CONVERT_RATE: self.convert_rate}[attribute]
        return 0

    def GetTimingAttributeEx(self, handle, card, attribute, out):
        assert card in self.cards
        out._obj.value = {CONVERT_RATE: self.convert_rate}[attribute]

    def SetBufferAttribute(self, handle, attribute, value):
        task = self.tasks[handle]
        assert attribute == INPUT_BUFFER_SIZE or (attribute, value) == (OUTPUT_BUFFER_SIZE, task.buffer)
        task.buffer = value
        task.sized = True

    def CfgDigEdgeStartTrig(self, handle, source, edge):
        self.tasks[handle].trigger = source, edge
        return 0 if "PFI" in source or source == START_TRIGGER else self._fail(NO_ROUTE)

    def StartTask(self, handle):
        task = self.tasks[handle]
        if self.reserved and task.written is None:
            return self._fail(RESERVED)
        task.running = True
        for output in self.outputs if task.written is None else ():  # one that is not waiting yet misses the trigger
            output.triggered = output.running and (output.trigger or ("",))[0] == START_TRIGGER
        return 0

    def ReadAnalogF64(self, handle, wanted, timeout, fill, array, size, out, _):
        task = self.tasks[handle]
        if not task.rate:  # with no clock
            ((number, _, _),) = task.channels.values()
            array[:] = self.held[number] + 1e-4
            out._obj.value = wanted
            if self.facts.get(next(iter(task.channels)).split("/")[0], {}).get(SIMULATED):
                array[:] = 10 * np.sin(0.05 * np.arange(wanted))  # NI MAX's cards give a full-scale sine on any input
            return self._fail(RESERVED) if self.reserved or any(t.running for t in self.tasks.values()) else 0
        assert task.running
        assert task.mode == CONTINUOUS
        assert fill == BY_CHANNEL
        assert size == wanted * len(task.channels)
        count = wanted
        code = 0
        if self.waits:
            self.waits = self.waits - 1
            count = 0
            code = TIMED_OUT
        elif (at := min(self.mishaps, default=np.inf)) < task.read + wanted:
            code = self.mishaps.pop(at)
            count = wanted if code > 0 else at - task.read
            self.gone = code == REMOVED
        inputs = np.array([[number] for number, _, _ in task.channels.values()])
        lag = np.arange(len(inputs))[:, None] / (self.convert_rate or np.inf)
        for row, name in enumerate(task.channels):
            delay, unit = self.delays.get(name.split("/")[0], (0, SECONDS))
            lag[row] -= delay if unit == SECONDS else delay / task.rate
        array[:] = 0  # what is not read is junk
        volts = self.signal(inputs, (task.read + np.arange(count)) / task.rate + lag)
        passes_level = np.array([[coupling == DC] for coupling in task.couplings.values()])
        array.ravel()[: count * len(inputs)] = (volts * passes_level).ravel()
        task.read += count
        out._obj.value = count
        for output in (output for output in self.outputs if output.triggered and output.running):
            self._send(output, task.read / task.rate * output.rate)
            output.polled = False
        time.sleep(self.pause)
        return self._fail(code) if code < 0 else code
