"""Results as tables of text, which the terminal, the pages and the window all show."""
