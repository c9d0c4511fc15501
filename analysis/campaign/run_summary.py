"""What a campaign keeps of each run between one batch and the next."""

from dataclasses import dataclass, field

from pydantic import TypeAdapter

from ...plumbing import Notice
from ...tank.setup.structure import Body, Structure
from ...theory.waves.linear import DENSITY


@dataclass(frozen=True)
class SetUp:
    """The part of a tank file that decides what happens to a wave. `depth` is 0 if it is left to a pressure sensor.

    `width` is that of a section or a body, and None for any other structure.
    """

    depth: float
    bed: tuple[tuple[float, float], ...]
    current: float
    gravity: float
    structure: Structure | None
    body: Body | None = None
    density: float = DENSITY
    width: float | None = None


@dataclass(frozen=True)
class ProbeEntry:
    """The fields are columns of the campaign's table of probes."""

    x: float
    group: str
    height: float | None
    hm0: float | None
    kd: float | None
    kd_u95: float | None


@dataclass(frozen=True)
class ChannelEntry:
    """One value of a channel, or of a part of the result such as `power`: a row of the table of responses."""

    channel: str
    quantity: str
    value: float | None
    u95: float | None
    unit: str | None
    theory: float | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class Entry:
    """`key` stands for all that went into the result, and `stamp` for the sizes and times of its files.

    `files` are those that were found to matter once the run was read, as seen from the run's folder. `samples` stands
    for the recorded samples alone.

    `values` each have their u95. `models` has what each predicts and whether it is within its range. `snippet` has the
    time step and the probes of the traces that are kept beside the entry. `shows` has the kind of each channel that
    is one of the section's forces or motions, and the number of that motion. `windows` are those of a deployment.
    """

    failed: str | None = None
    rejected: str | None = None
    software: str = ""
    files: tuple[str, ...] = ()
    stamp: str = ""
    key: str = ""
    samples: str = ""
    is_run_file: bool = False
    unused_tank: str | None = None
    kind: str | None = None
    values: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    kh: float | None = None
    depth: float | None = None
    models: dict[str, tuple[dict[str, float | None], bool]] = field(default_factory=dict)
    probes: dict[str, ProbeEntry] = field(default_factory=dict)
    responses: tuple[ChannelEntry, ...] = ()
    windows: tuple[tuple[float, float, dict[str, tuple[float, float, str]], tuple[str, ...]], ...] = ()
    shows: dict[str, tuple[str, int]] = field(default_factory=dict)
    set_up: SetUp | None = None
    labels: dict[str, str] = field(default_factory=dict)
    simulated: bool | None = None
    warnings: tuple[Notice, ...] = ()
    snippet: tuple[float, list[str]] | None = None
    snippet_crc: int = 0


STORED = TypeAdapter(Entry)
