"""Explaining a trace by subtracting whole waveforms from it."""
