"""Commands for use before a test."""
