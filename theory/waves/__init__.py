"""Waves in open water: dispersion, kinematics, steep waves, currents, spectra and scaling."""
