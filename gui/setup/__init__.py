"""The Set-up tab."""
