"""Commands that describe a record, convert it, or draft its tank file."""
