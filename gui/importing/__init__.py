"""The import dialog, which makes a tank file from a record and what the user says about it."""
