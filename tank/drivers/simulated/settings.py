"""The table [device.simulated]."""

from typing import Annotated, Literal

from pydantic import Field

from ...setup.toml_table import Count, Name, NotNegative, Number, Positive, Switch, TomlTable, setting


class ProbeFlaws(TomlTable):
    """The imperfections of one probe. A key that is left out gets a typical value."""

    gain: Number | None = setting(
        "the probe's true gain", default=None, unit="m/V", unset="the tank file's, or else 0.024 to 0.036"
    )
    offset: Number | None = setting(
        "the probe's true offset", default=None, unit="m", unset="the tank file's, or else within ±0.01"
    )
    curvature: Number | None = setting(
        "the factor of the square of the level", default=None, unit="1/m", unset="within ±0.01"
    )
    drift: Annotated[float, Field(strict=True, gt=-1, lt=1)] | None = setting(
        "the change of the gain in an hour, as a share of it", default=None, unit="1/h", unset="within ±0.002"
    )
    hysteresis: Number | None = setting(
        "the difference between a level reached from above and from below", default=None, unit="m", unset="0"
    )
    noise: NotNegative | None = setting("the size of the noise", default=None, unit="m", unset="about 0.00005")
    hum: NotNegative | None = setting("the size of the mains hum", default=None, unit="m", unset="about 0.00002")


class SimulatedFault(TomlTable):
    """A fault that begins `at` a time (s) after the start, and lasts for some `seconds`."""

    kind: Literal["spikes", "dead", "stuck", "clipping", "hum", "lost", "overrun", "unplugged"] = setting(
        "what goes wrong",
        more="`lost` leaves a gap, of 0.5 s by default. `overrun` and `unplugged` end the stream of data. The "
        "others affect a probe.",
    )
    probe: Name | None = setting("the probe that is affected", default=None, unset="all probes")
    at: NotNegative = setting("the time at which the fault starts", default=0.0, unit="s")
    seconds: Positive | None = setting("how long it lasts", default=None, unit="s")


class SimulatorSettings(TomlTable):
    """The waves, the reflections of the `beach` and the `paddle`, the impacts, the clock, and the probes."""

    waves: Literal["regular", "irregular", "burst", "none"] = setting(
        "what the simulated paddle makes by itself", default="regular"
    )
    period: Annotated[float, Field(strict=True, ge=0.1, le=100)] = setting(
        "the wave period, or Tp for a sea", default=1.25, unit="s"
    )
    height: Positive | None = setting(
        "the wave height at the paddle, or Hm0 for a sea",
        default=None,
        unit="m",
        unset="0.04, or less if that would be steep",
    )
    start: NotNegative = setting("the time of calm water before the paddle starts", default=5.0, unit="s")
    seconds: Positive | None = setting(
        "how long the paddle runs",
        default=None,
        unit="s",
        unset="no end",
        more="Its motion is ramped over three periods.",
    )
    gamma: Annotated[float, Field(strict=True, ge=1, le=20)] = setting(
        "the peak enhancement factor of a JONSWAP sea",
        default=3.3,
        more="The sea covers 0.5 to 3 times its peak frequency.",
    )
    repeat_period: Annotated[float, Field(strict=True, ge=10, le=10_000)] | None = setting(
        "the repeat period of a sea", default=None, unit="s", unset="1024 Tp"
    )
    strokes: Count = setting("the number of strokes in a burst", default=3)
    every: Positive = setting("the time from one burst to the next", default=120.0, unit="s")
    beach: Annotated[float, Field(strict=True, ge=0, le=1)] = setting(
        "the reflection coefficient of the beach", default=0.05
    )
    paddle: Annotated[float, Field(strict=True, ge=0, le=0.95)] = setting(
        "the reflection coefficient of the paddle", default=0.9
    )
    wavemaker: tuple[tuple[NotNegative, Positive], ...] = setting(
        "frequencies (Hz), each with the ratio of the real height to theory's",
        default=(),
        more="Write `[[Hz, gain], ...]`. The gain is interpolated linearly between the points, so `[[1, 0.8]]` is "
        "a drive that is 20 % weak at every frequency.",
    )
    nonlinear: Switch = setting(
        "whether steep waves are simulated as such",
        default=False,
        more="See [nonlinear waves](../reference/simulator.md#nonlinear-waves).",
    )
    lag: Annotated[float, Field(strict=True, ge=0, le=2)] = setting(
        "how late the paddle follows its signal", default=0.0, unit="s"
    )
    impacts: Annotated[float, Field(strict=True, ge=0, le=1)] = setting(
        "the share of the steep waves that strike a wall",
        default=0.5,
        more="See [a wall or a slope](../reference/simulator.md#a-wall-or-a-slope).",
    )
    impact_size: Annotated[float, Field(strict=True, gt=0, le=100)] = setting(
        "their median peak pressure, as a multiple of ρgH", default=4.0
    )
    seed: Annotated[int, Field(strict=True, ge=0)] = setting(
        "the random seed of the noise, the sea and the impacts", default=0
    )
    realtime: Switch = setting(
        "whether it runs in real time, as it always does in the monitor",
        default=True,
        more="`--fast` sets this to false.",
    )
    speed: Annotated[float, Field(strict=True, ge=0.1, le=100)] = setting(
        "the speed of the simulation, as a multiple of real time", default=1.0
    )
    hours: Annotated[float, Field(strict=True, ge=-1000, le=1000)] = setting(
        "how long the probes have been drifting",
        default=0.0,
        unit="h",
        more="The simulation's clock is this far ahead of the computer's clock.",
    )
    probes: dict[str, ProbeFlaws] = setting("the imperfections of each probe, by its name", default_factory=dict)
    faults: tuple[SimulatedFault, ...] = setting("a list of faults to simulate", default=())
