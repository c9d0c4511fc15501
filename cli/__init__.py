"""The `wavetank` command. Each command's module imports its libraries only when it runs, to start quickly."""

from .main import main

__all__ = ["main"]
