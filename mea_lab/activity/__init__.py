"""What a culture does: bursts, synchrony and responses. docs/activity.md explains each."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
