"""Preparing an experiment: planning the waves and probes, calibrating the wavemaker, and designing its absorber."""
