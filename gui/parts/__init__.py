"""Widgets, plots and colours that several tabs share."""
