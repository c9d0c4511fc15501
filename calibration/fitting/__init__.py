"""Fitting a calibration curve to a probe's readings at known levels."""
