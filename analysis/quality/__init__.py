"""From the traces of a record to a run that can be trusted: its faults, its wave train and its kind."""
