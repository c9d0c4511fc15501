"""The Set-up tab. `keys.py` derives its forms from the model of the tank file, and `meanings.py` adds hints."""
