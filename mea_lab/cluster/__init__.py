"""Clusterers, each a scikit-learn estimator; label -1 is unassigned."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
