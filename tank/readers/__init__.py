"""Readers for the files of other programs.

`formats.py` recognises a file and calls its reader, which is in `text/`, `binary/` or `adv_adcp/`. Each reader returns
a `SampleTable`. `timing/` then puts the samples on an even time axis, in the same way for every format.
"""
