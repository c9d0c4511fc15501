"""The keys of the tank file that the Set-up tab has a box for. All other keys stay as they are written."""

from .parts.forms import FormKey

NO_STRUCTURE = "none"
NO_WAVEMAKER = "none"
_STRUCTURE_KINDS = ("block", "step", "barrier", "wall", "section", "porous", "mound", "vegetation", "other")

FLUME = (
    FormKey("depth", "Depth, m"),
    FormKey("length", "Length, m", placeholder="unknown"),
    FormKey("width", "Width, m", placeholder="unknown"),
)
STRUCTURE = (
    FormKey("kind", "Kind", choices=(NO_STRUCTURE, *_STRUCTURE_KINDS)),
    FormKey("x", "x, m", placeholder="centre, or face of a step or wall"),
    FormKey("length", "Length, m"),
    FormKey("height", "Height, m"),
    FormKey("draft", "Draft, m"),
    FormKey("bilge", "Corner radius, m", placeholder="0"),
    FormKey("porosity", "Porosity", placeholder="between 0 and 1"),
    FormKey("grain", "Grain size, m"),
    FormKey("slope", "Slope", placeholder="2 for 1:2"),
    FormKey("stems", "Stems per m²"),
    FormKey("stem_width", "Stem width, m"),
)
# These are the boxes that each kind of structure shows.
BOXES_OF_STRUCTURE = {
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
    FormKey("kind", "Kind", choices=(NO_WAVEMAKER, "piston", "flap", "plunger", "duck")),
    FormKey("hinge", "Hinge, m", placeholder="height above the bed"),
    FormKey("stroke", "Max. stroke, m", placeholder="from end to end"),
    FormKey("speed", "Max. speed, m/s", placeholder="from the data sheet"),
    FormKey("acceleration", "Max. accel., m/s²", placeholder="no limit"),
    FormKey("segments", "Segments", int, "1"),
    FormKey("ring", "Ring radius, m", placeholder="straight"),
    FormKey("channel", "Output", str, "such as Dev1/ao0"),
    FormKey("gain", "Gain, m/V"),
)
_DRIVE = ("stroke", "speed", "acceleration", "segments", "ring", "channel", "gain")
# These are the boxes that each kind of wavemaker shows.
BOXES_OF_WAVEMAKER = {NO_WAVEMAKER: (), "piston": _DRIVE, "flap": ("hinge", *_DRIVE)}
# The outline of these two is given only in the tank file.
BOXES_OF_WAVEMAKER |= dict.fromkeys(("plunger", "duck"), ("stroke", "speed", "acceleration", "channel", "gain"))
RECORD = (FormKey("rate", "Rate, Hz", placeholder="100"),)
_WIRINGS = ("automatic", "differential", "rse", "nrse", "pseudodifferential")
DRIVERS = {
    "simulated": (
        FormKey("waves", "Waves", choices=("regular", "irregular", "burst", "none")),
        FormKey("period", "Period, s", placeholder="1.25"),
        FormKey("height", "Height, m", placeholder="0.04"),
    ),
    "nidaqmx": (
        FormKey("wiring", "Wiring", placeholder="automatic", choices=_WIRINGS),
        FormKey("range", "Range, ± V", placeholder="10"),
        FormKey("trigger", "Trigger", str, "optional, such as /Dev1/PFI0"),
    ),
    "serial": (
        FormKey("port", "Port", str, "such as COM3"),
        FormKey("baud", "Baud", int, "115200"),
        FormKey("counter", "Counter field", int, "none"),
        FormKey("scale", "Volts per count", placeholder="1"),
    ),
    "dataq": (FormKey("port", "Port", str, "found automatically"),),
    "replay": (FormKey("file", "Record", str, "path from the tank file's folder"),),
}
CHANNEL_HINTS = {
    "nidaqmx": "Channel: the input that the sensor is wired to, such as Dev1/ai0.",
    "serial": "Channel: the field number in each line, starting at 1. If left empty, the fields are taken in order.",
    "dataq": "Channel: the input, starting at ai0. If left empty, the inputs are taken in order.",
}
PROBES = (
    FormKey("name", "Name", str),
    FormKey("x", "x, m"),
    FormKey("y", "y, m (in a basin)"),
    FormKey("channel", "Channel", str),
    FormKey("gain", "Gain, m/V (if not calibrated)"),
)
CHANNELS = (
    FormKey("name", "Name", str),
    FormKey("channel", "Channel", str),
    FormKey("kind", "Kind, such as force", str),
    FormKey("axis", "Axis: x, y or z", str),
    FormKey("unit", "Unit", str),
    FormKey("gain", "Gain, unit/V"),
    FormKey("rate", "Rate, Hz (if fast)"),
)
