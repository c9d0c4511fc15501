"""Instruments on a serial or USB port."""
