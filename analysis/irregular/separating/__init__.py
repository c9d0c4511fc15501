"""Separating a sea into incident and reflected waves, with its bound waves and its spread."""
