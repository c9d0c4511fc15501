"""Tables of text, in every dialect."""
