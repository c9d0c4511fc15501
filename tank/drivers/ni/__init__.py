"""The driver for National Instruments cards, through NI-DAQmx. Start reading at `driver.py`."""
