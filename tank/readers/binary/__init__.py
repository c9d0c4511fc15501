"""Readers for the binary formats that a library reads. Each library is imported only for a file of its format."""
