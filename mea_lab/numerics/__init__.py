"""Algorithms that several stages need, kept below all of them."""
