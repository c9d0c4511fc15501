"""The response of a model: its forces, motions and power in waves, in a free decay and in forced motion.

`run.py` is the entry. `readings.py` reads each channel at its own rate, and `statistics.py` hands it to `loads/`.
`signals.py` then puts it on the probes' clock, and it is measured with `rao.py`, `without_waves.py`, `free_decay.py` or
`forced_motion.py`, according to the kind of run.
"""
