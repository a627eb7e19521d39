"""Figures that take new data in place."""
