"""Results as matplotlib figures. `catalogue.py` says which figures a result has, and `style.py` how they look."""
