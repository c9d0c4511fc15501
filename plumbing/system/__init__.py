"""Processes, signals, and what only Windows needs."""
