"""From readings at known levels to a calibration curve."""
