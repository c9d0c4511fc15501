"""National Instruments cards, through NI-DAQmx."""
