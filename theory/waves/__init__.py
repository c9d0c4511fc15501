"""Waves in open water: dispersion, kinematics, waves of finite height, currents, spectra and Froude scaling."""
