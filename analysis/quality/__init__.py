"""Quality control: finding the faults of probes, repairing the short ones, and leaving out what cannot be trusted.

Start at `cleaning.py`. It has each probe checked by itself (`repair.py`), and then against the others (`screening.py`).
The other files each find one kind of fault, and `actions.py` acts on what they find.
"""
