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
VERIFY = 2
AMPS = 10342
MILLIVOLTS_PER_VOLT = 15897
INTERNAL = 10200
EXTERNAL = 10167
NO_SOURCE = 10230
FULL = 10182
HALF = 10187
QUARTER = 10270
HIGH_SPEED = 14712
VOLTAGE = 10322
CURRENT = 10134
BRIDGE = 15908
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
EXCITATIONS_DIFFER = -200257
NEEDS_CLOCK = -201087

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
MEASUREMENT_TYPES = 0x2FD7
CURRENT_RANGES = 0x2991
BRIDGE_RANGES = 0x2FD0
FIXED_SUPPLIES = 0x29C9
ADJUSTABLE_SUPPLIES = 0x29CA
IEPE_SUPPLIES = 0x29CB
EXCITATION_SOURCE = 0x17F4
EXCITATION = 0x17F5
TIMING_MODE = 0x29F9

# A device lists what it supports as bits.
BITS = {RSE: 1, NRSE: 2, DIFFERENTIAL: 4, PSEUDODIFFERENTIAL: 8, AC: 1, DC: 2}


def ramp(inputs, time):
    """Return a different value at every input and instant, so that a mix-up or a shift shows."""
    return inputs + 1 + time / 1000


@dataclass(frozen=True)
class Module:
    """What a card's inputs support. `negative` inputs are the other halves of differential pairs.

    The first of the `couplings` is the default. `currents` are ranges in amperes, and `bridges` has the ranges in mV/V
    of each kind of bridge. `supplies` are in volts and `iepe` in amperes, where the first is the default. A module with
    a `timebase` is a delta-sigma one. A slow module has `paces`, its rates (Hz) by default and at high speed.
    """

    wirings: tuple = (RSE, NRSE, DIFFERENTIAL)
    ranges: tuple = RANGES
    couplings: tuple = (DC,)
    negative: range = range(0)
    currents: tuple = ()
    bridges: dict = field(default_factory=dict)
    supplies: tuple = ()
    shares_supply: bool = False
    takes_external_supply: bool = False
    iepe: tuple = ()
    timebase: float = 0.0
    paces: tuple = ()

    def rates(self):
        return [self.timebase / 256 / n for n in range(31, 0, -1)]

    def wirings_of(self, number):
        return [wiring for wiring in self.wirings if wiring != DIFFERENTIAL or number not in self.negative]


# These are from NI's data sheets.
FIXED = {"wirings": (DIFFERENTIAL,)}
VIBRATION = {"wirings": (PSEUDODIFFERENTIAL,), "couplings": (AC, DC)}
MODULES = {
    "9201": Module(wirings=(RSE,), ranges=(10.0,)),
    "9203": Module(wirings=(RSE,), ranges=(), currents=((0.0, 0.02), (-0.02, 0.02))),
    "9205": Module(wirings=(RSE, NRSE, DIFFERENTIAL), negative=range(8, 16)),
    "9208": Module(wirings=(RSE,), ranges=(), currents=((-0.022, 0.022),), paces=(19.2, 500.0)),
    "9215": Module(**FIXED, ranges=(10.0,)),
    "9218": Module(**FIXED, ranges=(16.0,), bridges={FULL: (22.1,)}, supplies=(2.0, 3.3), timebase=13.1072e6),
    "9219": Module(
        **FIXED,
        ranges=(0.125, 1.0, 4.0, 15.0, 60.0),
        currents=((-0.025, 0.025),),
        bridges={FULL: (7.8, 62.5), HALF: (500.0,)},
        supplies=(2.5,),
        paces=(2.0, 100.0),
    ),
    "9221": Module(wirings=(RSE,), ranges=(60.0,)),
    "9230": Module(**VIBRATION, ranges=(30.0,), iepe=(0.0, 0.004), timebase=13.1072e6 / 4),
    "9232": Module(**VIBRATION, ranges=(30.0,), iepe=(0.0, 0.004), timebase=13.1072e6 * 2),
    "9233": Module(wirings=(PSEUDODIFFERENTIAL,), ranges=(5.0,), couplings=(AC,), iepe=(0.002,)),
    "9234": Module(**VIBRATION, ranges=(5.0,), iepe=(0.0, 0.002), timebase=13.1072e6),
    "9237": Module(
        **FIXED,
        ranges=(),
        bridges=dict.fromkeys((FULL, HALF, QUARTER), (25.0,)),
        supplies=(2.5, 3.3, 5.0, 10.0),
        shares_supply=True,
        takes_external_supply=True,
        timebase=12.8e6,
    ),
}
# These are the modules of the chassis that the manual's examples use.
CHASSIS = {"cDAQ1Mod1": "9205", "cDAQ1Mod2": "9237", "cDAQ1Mod3": "9203"}


@dataclass
class Task:
    """`sources` and `excitations` say what each input is to be supplied with. `fault` is found on verifying."""

    sources: dict = field(default_factory=dict)
    excitations: dict = field(default_factory=dict)
    bridges: dict = field(default_factory=dict)
    limits: dict = field(default_factory=dict)
    high_speed: set = field(default_factory=set)
    fault: int = 0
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


def numbers(values, kind, out, size):
    if not size:
        return len(values)
    (kind * size).from_address(out)[:] = values
    return 0


class Library:
    """`mishaps` maps a sample's number to the code that the read which reaches it gives, once.

    Time passes only as inputs are read, or as an output is waited for. `outputs` has every task that was written to;
    `runs_dry` is the sample of the first at which it underflows. `held` is the voltage of each output, and `facts`
    and `delays` are what a card says of itself.

    As on a PXI-6713, each write to a clocked output must have an even number of samples. At the sample `drops_out` the
    card is lost for a moment: its outputs fall to zero and its output task fails, but a new task works.

    `excited` has the excitation of every input that was ever switched on, which a commit or a start does. As in NI's
    driver, most settings are refused only when a task is verified, which reading a property does too.
    """

    def __init__(self):
        self.cards = {"Dev1": ("USB-6218", 32)} | {name: (f"NI {model}", 16) for name, model in CHASSIS.items()}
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
        self.modules = {name: MODULES[model] for name, model in CHASSIS.items()}
        self.excited = {}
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

    def _module(self, name):
        return self.modules.get(name.split("/")[0], Module())

    def _verify(self, task):
        """Return the code with which this task's settings are refused, or zero."""
        if not task.rate and any(self._module(name).timebase for name in task.channels):
            return self._fail(NEEDS_CLOCK)
        for card in {name.split("/")[0] for name in task.channels}:
            module = self._module(card)
            names = [name for name in task.channels if name.split("/")[0] == card]
            if module.shares_supply and len({(task.sources[name], task.excitations[name]) for name in names}) > 1:
                return self._fail(EXCITATIONS_DIFFER)
            is_scanned = self.convert_rate and not (module.timebase or module.paces)
            if is_scanned and task.rate * len(names) > self.convert_rate:
                return self._fail(RATE_TOO_HIGH)
        return self._fail(task.fault) if task.fault else 0

    def _switch_on(self, task):
        for name, value in task.excitations.items():
            if value and task.sources[name] == INTERNAL:
                self.excited[name] = value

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
        if card not in self.cards:
            return self._fail(NO_SUCH_DEVICE)
        if attribute in (PRODUCT_TYPE, INPUT_NAMES):
            model, inputs = self.cards[card]
            return text(
                model if attribute == PRODUCT_TYPE else ", ".join(f"{card}/ai{n}" for n in range(inputs)), out, size
            )
        module = self._module(card)
        ratios = sorted({limit / 1000 for limits in module.bridges.values() for limit in limits})
        lists = {
            VOLTAGE_RANGES: [limit for volts in module.ranges for limit in (-volts, volts)],
            CURRENT_RANGES: [limit for limits in module.currents for limit in limits],
            BRIDGE_RANGES: [limit for ratio in ratios for limit in (-ratio, ratio)],
            FIXED_SUPPLIES: module.supplies,
            ADJUSTABLE_SUPPLIES: [],
            IEPE_SUPPLIES: module.iepe,
        }
        if attribute in lists:
            return numbers(lists[attribute], ctypes.c_double, out, size)
        if attribute == COUPLINGS:
            out._obj.value = sum(BITS[coupling] for coupling in module.couplings)
            return 0
        usual = {SERIAL_NUMBER: 0x1A2B3C4, SIMULATED: False, TOGETHER: False, HAS_OUTPUT_CLOCK: True}
        usual |= {FASTEST_ALONE: 250e3, FASTEST_SHARED: 250e3, SLOWEST: 0.02}
        if module.timebase:
            slowest, *_, fastest = module.rates()
            usual |= {TOGETHER: True, SLOWEST: slowest, FASTEST_ALONE: fastest, FASTEST_SHARED: fastest}
        if module.paces:
            usual |= {TOGETHER: bool(module.bridges), FASTEST_ALONE: module.paces[1], FASTEST_SHARED: module.paces[1]}
        out._obj.value = (usual | self.facts.get(card, {}))[attribute]
        return 0

    def GetPhysicalChanAttribute(self, physical, attribute, out, size=None):
        assert attribute in (WIRINGS, MEASUREMENT_TYPES)
        card, number = re.fullmatch(r"(\w+)/ai(\d+)", physical).groups()
        if card not in self.cards or int(number) >= self.cards[card][1]:
            return self._fail(NO_SUCH_CHANNEL)
        if attribute == MEASUREMENT_TYPES:
            module = self._module(card)
            # An input for voltage lists current too, since it can be given an external shunt.
            offered = {VOLTAGE: module.ranges, CURRENT: module.ranges or module.currents, BRIDGE: module.bridges}
            return numbers([kind for kind, ranges in offered.items() if ranges], ctypes.c_int32, out, size)
        out._obj.value = sum(BITS[wiring] for wiring in self.modules.get(card, Module()).wirings_of(int(number)))
        return 0

    def SetChanAttribute(self, handle, channel, attribute, value):
        task = self.tasks[handle]
        module = self._module(channel)
        if attribute == TIMING_MODE:
            assert value == HIGH_SPEED
            task.high_speed.add(channel)
            return 0 if module.paces else self._fail(NO_PROPERTY)
        if attribute in (EXCITATION_SOURCE, EXCITATION):
            if not module.iepe:
                return self._fail(NO_PROPERTY)
            (task.excitations if attribute == EXCITATION else task.sources)[channel] = value
            return self._fail(NOT_SUPPORTED) if attribute == EXCITATION and value not in module.iepe else 0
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
        self._add_input(handle, physical, wiring, (-span, span))
        if module.iepe:
            self.tasks[handle].sources[physical] = INTERNAL
            self.tasks[handle].excitations[physical] = module.iepe[0]
        return 0

    def _add_input(self, handle, physical, wiring, limits):
        task = self.tasks[handle]
        task.couplings[physical] = self._module(physical).couplings[0]
        task.channels[physical] = (int(physical.rpartition("ai")[2]), wiring, limits[1])
        task.limits[physical] = limits
        self._last = physical

    def CreateAICurrentChan(self, handle, physical, name, wiring, low, high, units, shunt, ohms, scale):
        assert (units, shunt) == (AMPS, INTERNAL)
        module = self._module(physical)
        if not module.currents:
            return self._fail(NOT_SUPPORTED if module.ranges else WRONG_MEASUREMENT_TYPE)
        ranges = [limits for limits in module.currents if limits[0] <= low and high <= limits[1]]
        if not ranges or wiring not in module.wirings:
            self.tasks[handle].fault = NOT_SUPPORTED
        self._add_input(handle, physical, wiring, (ranges or module.currents)[0])
        return 0

    def CreateAIBridgeChan(self, handle, physical, name, low, high, units, bridge, source, volts, ohms, scale):
        assert units == MILLIVOLTS_PER_VOLT
        task = self.tasks[handle]
        module = self._module(physical)
        if not module.bridges:
            return self._fail(WRONG_MEASUREMENT_TYPE)
        spans = [span for span in module.bridges.get(bridge, ()) if span >= max(-low, high)]
        has_supply = volts in module.supplies if source == INTERNAL else module.takes_external_supply
        if not spans or not has_supply or (bridge == QUARTER and ohms not in (120, 350)):
            task.fault = NOT_SUPPORTED
        span = min(spans, default=0)
        self._add_input(handle, physical, DIFFERENTIAL, (-span, span))
        task.sources[physical] = source
        task.excitations[physical] = volts
        task.bridges[physical] = (bridge, ohms)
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
        if (code := self._verify(task)) or action == VERIFY:
            return code
        if action == COMMIT:
            self._switch_on(task)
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
        task = self.tasks[handle]
        if code := self._verify(task):
            return code
        if attribute in (EXCITATION_SOURCE, EXCITATION):
            if channel not in task.sources:
                return self._fail(NO_PROPERTY)
            out._obj.value = (task.excitations if attribute == EXCITATION else task.sources)[channel]
            return 0
        delay = self.delays.get(channel.split("/")[0])
        if attribute in (FILTER_DELAY, FILTER_DELAY_UNITS, REMOVE_FILTER_DELAY):
            out._obj.value = (
                {FILTER_DELAY: delay[0], FILTER_DELAY_UNITS: delay[1], REMOVE_FILTER_DELAY: False}[attribute]
                if delay
                else 0
            )
            return 0 if delay else self._fail(NO_PROPERTY)
        out._obj.value = task.limits[channel][{INPUT_MIN: 0, INPUT_MAX: 1}[attribute]]
        return 0

    def CfgSampClkTiming(self, handle, source, rate, edge, mode, samples):
        task = self.tasks[handle]
        task.rate = 20e6 / round(20e6 / max(rate, self.lowest_rate))
        # A delta-sigma module gives the task its clock, which has the next rate up that the module can make.
        for module in (module for module in map(self._module, task.channels) if module.timebase):
            task.rate = next((each for each in module.rates() if each >= rate), 0)
            if not task.rate:
                task.rate = rate
                task.fault = NOT_SUPPORTED
        task.mode = mode
        task.buffer = samples

    def GetTimingAttribute(self, handle, attribute, out):
        task = self.tasks[handle]
        if code := self._verify(task):
            return code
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
        if code := self._verify(task):
            return code
        self._switch_on(task)
        task.running = True
        for output in self.outputs if task.written is None else ():  # one that is not waiting yet misses the trigger
            output.triggered = output.running and (output.trigger or ("",))[0] == START_TRIGGER
        return 0

    def _sample_times(self, task, name, count):
        card = name.split("/")[0]
        module = self._module(name)
        neighbours = [other for other in task.channels if other.split("/")[0] == card]
        times = (task.read + np.arange(count)) / task.rate
        if module.paces:
            pace = module.paces[name in task.high_speed] / (1 if module.bridges else len(neighbours))
            return np.floor(times * pace + 1e-9) / pace
        delay, unit = self.delays.get(card, (0, SECONDS))
        lag = 0 if module.timebase else neighbours.index(name) / (self.convert_rate or np.inf)
        return times + lag - (delay if unit == SECONDS else delay / task.rate)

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
        times = np.array([self._sample_times(task, name, count) for name in task.channels])
        array[:] = 0  # what is not read is junk
        # The signal of an IEPE sensor is what is left behind the coupling, and needs a supply.
        is_alive = [[task.couplings[name] == DC or name in self.excited] for name in task.channels]
        array.ravel()[: count * len(inputs)] = (self.signal(inputs, times) * np.array(is_alive)).ravel()
        task.read += count
        out._obj.value = count
        for output in (output for output in self.outputs if output.triggered and output.running):
            self._send(output, task.read / task.rate * output.rate)
            output.polled = False
        time.sleep(self.pause)
        return self._fail(code) if code < 0 else code
