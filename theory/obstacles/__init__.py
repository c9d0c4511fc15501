"""Reflection and transmission at an obstacle."""
