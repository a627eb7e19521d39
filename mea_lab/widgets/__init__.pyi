from .notebook import setup as setup
