"""Comparing one run with another: a numerical model with the tank, or two repeats of a test."""
