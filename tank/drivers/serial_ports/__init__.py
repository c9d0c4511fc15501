"""The drivers for instruments on a serial or USB port: `serial` for lines of text, and `dataq`."""
