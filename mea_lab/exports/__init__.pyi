from .dispatch import export as export
