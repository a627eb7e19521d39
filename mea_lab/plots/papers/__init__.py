"""Figures that show the steps of one published method."""
