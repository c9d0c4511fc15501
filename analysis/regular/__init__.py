"""Runs of regular waves."""
