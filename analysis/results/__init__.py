"""The Result and its parts, which the analysis fills in and the reports read."""
