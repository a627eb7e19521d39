"""Spike sorting for microelectrode arrays, made for Jupyter.

Names load on first use, which keeps the import quick; ``__init__.pyi`` lists them.
"""

import lazy_loader

from ._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
