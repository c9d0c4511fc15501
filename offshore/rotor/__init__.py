"""A tidal rotor: its files, its loads at a site, its model in the tank, and which inputs matter.

`study.py` runs the steps in order. `file.py` reads the rotor file, with the help of `blade_files.py` and `aerodyn.py`.
`step.py` gives the waves behind a step. The theory itself is in `wavetank.theory.rotor`.
"""
