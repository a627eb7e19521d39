"""Finding the distinct shapes among whitened cut-outs; `shapes.py` strings the parts together."""
