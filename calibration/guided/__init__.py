"""Calibrating and checking the probes with a live device, level by level."""
