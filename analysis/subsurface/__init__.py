"""Waves and turbulence from below the surface: pressure sensors, velocimeters and profilers."""
