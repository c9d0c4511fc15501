"""A section of any outline, fixed or floating, by a panel method in two dimensions.

`outline.py` finds the wet shape, and `body.py` its hydrostatics. `mesh.py` lays panels round the water, `potentials.py`
solves the diffraction and radiation problems on them, and `motions.py` solves the equation of motion. Amplitudes
multiply exp(-iωt).
"""
