"""Transient waves: bursts, which are short trains with calm water between them, and solitary and focused waves.

Start at `run.py`. `detection.py` finds the bursts, `gating.py` gives each to the fit of the wave field, and `burst.py`
measures it. A solitary wave is not a sum of linear waves, so `solitary.py` measures it in another way.
`focus.py` finds the highest crest of a focused group, which `wave_group.py` carries there from the probes.
"""
