"""The undisturbed wave as the reference for a model, as in ITTC (2021) and IEC (2018).

The waves are run once without the model, with a probe in its place. `alignment.py` finds how that run's clock relates
to the clock of a run with the model, and whether the waves were the same. `undisturbed.py` then measures its waves.
"""
