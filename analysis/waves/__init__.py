"""One model of the flume: Fourier amplitudes, the wave field that is fitted to them, and what that field gives.

`fourier.py` turns the signals into amplitudes. `fitting.py` fits the incident and the reflected waves to them, and
`field.py` holds the outcome. `coefficients.py` gives Kr, Kt and the loss from it, `celerity.py` gives the celerity and
the wavelength, and `checks.py` compares them all with physics.
"""
