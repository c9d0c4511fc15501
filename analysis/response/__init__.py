"""The response of a model: its forces, motions and power in waves, in a free decay and in forced motion.

`run.py` is the entry. It takes each channel from `signals.py`, and measures it with `rao.py`, `free_decay.py` or
`forced_motion.py`, according to the kind of run.
"""
