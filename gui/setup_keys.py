"""Which keys of the tank file the window offers. All others stay as they are written."""

from .parts.forms import Key

NO_STRUCTURE = NO_WAVEMAKER = "none"
FLUME = (
    Key("depth", "Depth, m"),
    Key("length", "Length, m", usual="unknown"),
    Key("width", "Width, m", usual="unknown"),
)
STRUCTURE = (
    Key(
        "kind",
        "Kind",
        (NO_STRUCTURE, "block", "step", "barrier", "wall", "section", "porous", "mound", "vegetation", "other"),
    ),
    Key("x", "x, m", usual="centre, or face of a step or wall"),
    Key("length", "Length, m"),
    Key("height", "Height, m"),
    Key("draft", "Draft, m"),
    Key("bilge", "Corner radius, m", usual="0"),
    Key("porosity", "Porosity", usual="between 0 and 1"),
    Key("grain", "Grain size, m"),
    Key("slope", "Slope", usual="2 for 1:2"),
    Key("stems", "Stems per m²"),
    Key("stem_width", "Stem width, m"),
)
SIZES = {
    NO_STRUCTURE: (),
    "block": ("x", "length", "height"),
    "step": ("x", "height"),
    "barrier": ("x", "length", "draft"),
    "wall": ("x", "height"),
    "porous": ("x", "length", "porosity", "grain"),
    "mound": ("x", "length", "height", "slope"),
    "vegetation": ("x", "length", "height", "stems", "stem_width"),
    "breakwater": ("x", "length", "draft"),
    "section": ("x", "length", "draft", "bilge"),
    "other": ("x", "length"),
}
WAVEMAKER = (
    Key("kind", "Kind", (NO_WAVEMAKER, "piston", "flap")),
    Key("hinge", "Hinge, m", usual="height above the bed"),
    Key("stroke", "Max. stroke, m", usual="from end to end"),
    Key("speed", "Max. speed, m/s", usual="from the data sheet"),
    Key("acceleration", "Max. accel., m/s²", usual="no limit"),
    Key("segments", "Segments", int, "1"),
    Key("ring", "Ring radius, m", usual="straight"),
    Key("channel", "Output", str, "such as Dev1/ao0"),
    Key("gain", "Gain, m/V"),
)
_DRIVE = ("stroke", "speed", "acceleration", "segments", "ring", "channel", "gain")
WAVEMAKER_KEYS = {NO_WAVEMAKER: (), "piston": _DRIVE, "flap": ("hinge", *_DRIVE)}
RECORD = (Key("rate", "Rate, Hz", usual="100"),)
DRIVERS = {
    "simulated": (
        Key("waves", "Waves", ("regular", "irregular", "burst", "none")),
        Key("period", "Period, s", usual="1.25"),
        Key("height", "Height, m", usual="0.04"),
    ),
    "nidaqmx": (
        Key("wiring", "Wiring", ("automatic", "differential", "rse", "nrse", "pseudodifferential"), "automatic"),
        Key("range", "Range, ± V", usual="10"),
        Key("trigger", "Trigger", str, "optional, such as /Dev1/PFI0"),
    ),
    "serial": (
        Key("port", "Port", str, "such as COM3"),
        Key("baud", "Baud", int, "115200"),
        Key("counter", "Counter field", int, "none"),
        Key("scale", "Volts per count", usual="1"),
    ),
    "dataq": (Key("port", "Port", str, "found automatically"),),
    "replay": (Key("file", "Record", str, "path from the tank file's folder"),),
}
CHANNEL_HINTS = {
    "nidaqmx": "Channel: the input that the sensor is wired to, such as Dev1/ai0.",
    "serial": "Channel: the field number in each line, starting at 1. If left empty, the fields are taken in order.",
    "dataq": "Channel: the input, starting at ai0. If left empty, the inputs are taken in order.",
}
PROBES = (
    Key("name", "Name", str),
    Key("x", "x, m"),
    Key("y", "y, m (in a basin)"),
    Key("channel", "Channel", str),
    Key("gain", "Gain, m/V (if not calibrated)"),
)
CHANNELS = (
    Key("name", "Name", str),
    Key("channel", "Channel", str),
    Key("kind", "Kind, such as force", str),
    Key("axis", "Axis: x, y or z", str),
    Key("unit", "Unit", str),
    Key("gain", "Gain, unit/V"),
)
