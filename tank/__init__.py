"""The facility: its tank file, its devices and its wavemaker, and the records that are made in it.

The public names are listed in `__init__.pyi`. Each is imported only when it is first used.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
