"""Runs of irregular waves."""
