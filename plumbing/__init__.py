"""What every package needs, and which knows nothing of waves: errors, warnings, files, JSON and text tables."""
