"""General tools that know nothing about waves: errors, warnings, files, JSON, text tables and threads.

The names in `__init__.pyi` are imported only when they are first used, so that workers can start before numpy loads.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
