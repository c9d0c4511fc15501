"""Readers for text files.

`delimited.py` reads a table with any separator. It finds the dialect (`dialect.py`), the first row of samples
(`first_row.py`) and the names (`header.py`), and polars parses the rows (`rows.py`). `layouts.py` rewrites text that is
not a plain table. `text_file.py` gives access to the lines, and `numbers.py` has the grammar of a number. `lvm.py` and
`qualisys.py` each read the files of one program.
"""
