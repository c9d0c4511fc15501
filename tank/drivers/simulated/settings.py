"""The table [device.simulated]. docs/reference/simulator.md describes each key."""

from typing import Annotated, Literal

from pydantic import Field

from ...setup.toml_table import Count, Name, NotNegative, Number, Positive, Switch, TomlTable


class ProbeFlaws(TomlTable):
    """The imperfections of one probe. A key that is left out gets a typical value.

    `gain` is in m/V, `curvature` in 1/m, and `drift` in shares of the gain per hour. The others are in metres.
    """

    gain: Number | None = None
    offset: Number | None = None
    curvature: Number | None = None
    drift: Annotated[float, Field(strict=True, gt=-1, lt=1)] | None = None
    hysteresis: Number | None = None
    noise: NotNegative | None = None
    hum: NotNegative | None = None


class SimulatedFault(TomlTable):
    """A fault that begins `at` a time (s) after the start, and lasts for some `seconds`."""

    kind: Literal["spikes", "dead", "stuck", "clipping", "hum", "lost", "overrun", "unplugged"]
    probe: Name | None = None
    at: NotNegative = 0.0
    seconds: Positive | None = None


class SimulatorSettings(TomlTable):
    """The waves, the reflections of the `beach` and the `paddle`, the impacts, the clock, and the probes."""

    waves: Literal["regular", "irregular", "burst", "none"] = "regular"
    period: Annotated[float, Field(strict=True, ge=0.1, le=100)] = 1.25
    height: Positive | None = None
    start: NotNegative = 5.0
    seconds: Positive | None = None
    gamma: Annotated[float, Field(strict=True, ge=1, le=20)] = 3.3
    repeat_period: Annotated[float, Field(strict=True, ge=10, le=10_000)] | None = None
    strokes: Count = 3
    every: Positive = 120.0
    beach: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.05
    paddle: Annotated[float, Field(strict=True, ge=0, le=0.95)] = 0.9
    wavemaker: tuple[tuple[NotNegative, Positive], ...] = ()
    nonlinear: Switch = False
    lag: Annotated[float, Field(strict=True, ge=0, le=2)] = 0.0
    impacts: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.5
    impact_size: Annotated[float, Field(strict=True, gt=0, le=100)] = 4.0
    seed: Annotated[int, Field(strict=True, ge=0)] = 0
    realtime: Switch = True
    speed: Annotated[float, Field(strict=True, ge=0.1, le=100)] = 1.0
    hours: Annotated[float, Field(strict=True, ge=-1000, le=1000)] = 0.0
    probes: dict[str, ProbeFlaws] = Field(default_factory=dict)
    faults: tuple[SimulatedFault, ...] = ()
