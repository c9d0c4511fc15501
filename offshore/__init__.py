"""The real sea that a test stands for: the swell at a site, and the loads on a tidal rotor.

`buoys/` reads the files of wave buoys. `site/` turns them into a list of tests. `rotor/` predicts a rotor's loads, and
`report/` says which tables and figures show the two. The public names are listed in `__init__.pyi`. Each is imported
only when it is first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
