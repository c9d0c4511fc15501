"""Results as tables of text, which the terminal, the pages, notebooks and the window all show."""
