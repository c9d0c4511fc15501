"""Runs of short trains with calm between them, solitary and focused waves included."""
