"""The kinds of run. Each is imported only when a run is of that kind, so that the others start quickly."""

from .probes.wave_run import WaveRun
from .waves.observation import WaveTest


def wave_test(kind: str, run: WaveRun) -> WaveTest:
    """Return the run with the windows and the Fourier amplitudes that its kind of waves calls for."""
    if kind == "regular":
        from .regular.run import RegularWaves

        return RegularWaves(run)
    if kind == "irregular":
        from .irregular.run import IrregularWaves

        return IrregularWaves(run)
    from .transient.run import TransientWaves

    return TransientWaves(run)
