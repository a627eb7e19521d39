"""``python -m mea_lab``, the same as ``mea-lab``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
