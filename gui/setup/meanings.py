"""What the Set-up tab says besides the unit and the meaning of each key, which come from the key's own field."""

from ...tank.setup.units import METRES_PER

# The cells of these keys offer some of the texts that they accept.
SUGGESTIONS = {("probe", "unit"): (*METRES_PER, "V", "mV", "mA", "counts")}

# The page of each table begins with this line.
INTRODUCTIONS = {
    "tank": "Lengths are in metres, and x runs from the wavemaker towards the beach.",
    "structure": "What stands in the flume. It divides the probes into those in front of it and those behind it.",
    "probe": "Each wave probe needs a name and an x. Select a cell to read what its column means.",
    "channel": "Any other signal, such as the paddle's position, a force or a pressure. Give it a kind to analyse it.",
    "device": "Where the samples come from. Enter the inputs under Probes and Channels, and the rate under Record.",
    "wavemaker": "This is needed to play signals. Take the limits from the wavemaker's data sheet.",
    "record": "How runs are recorded, and how the files of other programs are read.",
    "analysis": "An empty box leaves the choice to wavetank. A value here holds for every record.",
    "uncertainty": "How well you know the set-up. Each value is the half-width of a 95 % interval.",
    "calibration": "How the probes are calibrated, and for how long a calibration holds.",
    "body": "Fill this in if the structure is a rigid body that can move.",
    "power": "The two channels that give the power that a converter absorbs.",
    "loads": "The loads on a wall, and fatigue.",
    "overtopping": "The tank that collects the water that comes over the structure.",
    "profiler": "An acoustic Doppler current profiler.",
}

# These keys are typed in a box in another way than they are written in the file.
_SPANS = "as in 20 35; 50 52, or yes for the whole run"
_COMMAS = "separated by commas"
TYPING_HINTS = {
    ("probe", "faulty"): _SPANS,
    ("probe", "sound"): _SPANS,
    ("channel", "points"): "as in 0 0; 5 120",
    ("channel", "sum"): "as in A = 0.5, B = 0.5",
    ("structure", "y"): "where one end may be inf or -inf",
    ("body", "free"): _COMMAS,
    ("loads", "pressures"): _COMMAS,
    ("device.serial", "send"): "with \\r or \\n for a line break",
}

# The boxes of these keys come first, in this order. The others follow in the order of their fields.
FIRST_KEYS = {
    "probe": "name x y channel column unit gain offset reversed faulty",
    "channel": "name kind axis unit channel column gain offset rate",
    "wavemaker": "kind hinge outline axis stroke speed acceleration channel gain volts",
    "calibration": "folder hours levels seconds steady",
    "device.serial": "port baud counter wrap scale",
}
