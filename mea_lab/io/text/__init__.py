"""Traces in text tables, however they were saved."""
