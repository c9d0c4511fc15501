"""Commented files that `wavetank init` copies."""
