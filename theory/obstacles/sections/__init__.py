"""A section of any outline, fixed or floating, by a panel method in two dimensions.

`outline.py` finds the wet shape, and `body.py` its hydrostatics. `mesh.py` lays panels round the water, `potentials.py`
solves the diffraction and radiation problems on them, and `motions.py` solves the equation of motion. Amplitudes
multiply exp(-iωt).
"""

# These are the motions of a section, in the order of every array that holds them.
MOTIONS: tuple[str, ...] = ("surge", "heave", "pitch")
