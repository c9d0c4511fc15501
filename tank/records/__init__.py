"""The Record, which holds the samples of one run, with its log and its amendments. Nothing here knows a device."""
