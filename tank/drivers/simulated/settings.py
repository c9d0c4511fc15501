"""The [device.simulated] table."""

from typing import Annotated, Literal

from pydantic import Field

from ...setup.toml_table import Count, Name, NotNegative, Number, Positive, Switch, TomlTable

Share = Annotated[float, Field(strict=True, ge=0, le=1)]


class Flaws(TomlTable):
    """One probe's own, in place of those that it is dealt. Lengths are metres of water."""

    gain: Number | None = None
    offset: Number | None = None
    curvature: Number | None = None
    drift: Annotated[float, Field(strict=True, gt=-1, lt=1)] | None = None
    hysteresis: Number | None = None
    noise: NotNegative | None = None
    hum: NotNegative | None = None


class SimulatedFault(TomlTable):
    """Something that goes wrong `at` some seconds into the stream."""

    kind: Literal["spikes", "dead", "stuck", "clipping", "hum", "lost", "overrun", "unplugged"]
    probe: Name | None = None
    at: NotNegative = 0.0
    seconds: Positive | None = None


class SimulatorSettings(TomlTable):
    """The waves, the ends of the flume, and the probes."""

    waves: Literal["regular", "irregular", "burst", "none"] = "regular"
    period: Annotated[float, Field(strict=True, ge=0.1, le=100)] = 1.25
    height: Positive | None = None
    start: NotNegative = 5.0
    seconds: Positive | None = None
    gamma: Annotated[float, Field(strict=True, ge=1, le=20)] = 3.3
    repeat_period: Annotated[float, Field(strict=True, ge=10, le=10_000)] | None = None
    strokes: Count = 3
    every: Positive = 120.0
    beach: Share = 0.05
    paddle: Annotated[float, Field(strict=True, ge=0, le=0.95)] = 0.9
    wavemaker: tuple[tuple[NotNegative, Positive], ...] = ()
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    realtime: Switch = True
    speed: Annotated[float, Field(strict=True, ge=0.1, le=100)] = 1.0
    hours: Annotated[float, Field(strict=True, ge=-1000, le=1000)] = 0.0
    probes: dict[str, Flaws] = Field(default_factory=dict)
    faults: tuple[SimulatedFault, ...] = ()
