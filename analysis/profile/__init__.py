"""The change of a bed between two surveys: the damage to a slope of rock, and the change of a beach.

`compare.py` has the steps in order. `surveys.py` reads the files, `units.py` brings them to metres, and `lines.py`
subtracts one from the other. `noise.py` and `zones.py` tell change from noise, `datum.py` checks the datum, and
`areas.py` integrates. `beach.py` and `stability.py` add what only a beach or only a slope of rock has.
"""
