"""Which options of `generate` have a box. A list of tests can have a column for any other."""

from ...tank.wavemaker.synthesis.options import OPTIONS_BY_KIND
from ..parts.forms import Key

SIGNAL_FILE = "a signal file"
WAVE = (
    Key("waves", "Waves", (*OPTIONS_BY_KIND, SIGNAL_FILE)),
    Key("period", "Period, s", usual="Tp for a spectrum"),
    Key("height", "Height, m", usual="Hm0 for a sea"),
    Key("duration", "Duration, s", usual="automatic"),
    Key("order", "Order", int, "1, or give 2"),
    Key("profile", "Profile", ("goring", "rayleigh")),
    Key("gamma", "Gamma", usual="3.3"),
    Key("seed", "Seed", int, "0"),
    Key("strokes", "Strokes", int, "3"),
    Key("second_period", "Second period, s"),
    Key("second_height", "Second height, m", usual="as the first"),
    Key("focus", "Focus at x, m"),
    Key("direction", "Direction, °", usual="0"),
    Key("spreading", "Spreading s", usual="long-crested"),
)
_OBLIQUE = ("direction", "spreading")


def boxes_for(waves: str, segments: int) -> list[str]:
    """The names of those that these waves use."""
    used = [] if waves == SIGNAL_FILE else ["height", *OPTIONS_BY_KIND[waves].split()]
    return ["waves", *(k.name for k in WAVE if k.name in used and (segments > 1 or k.name not in _OBLIQUE))]
