"""The undisturbed wave as a model's reference, as the procedures of the ITTC and IEC TS 62600-103 (2018) have it.

The waves are run once without the model, with a probe in its place. `alignment.py` finds how that run's clock relates
to the clock of a run with the model, and whether the waves were the same. `undisturbed.py` then measures its waves.
"""
