"""What the tutorial notebooks need: an exercise checker, seeds, and data with stand-ins."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
