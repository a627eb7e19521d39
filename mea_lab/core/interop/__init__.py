"""Data of other programs: to and from SpikeInterface, and their clocks and probes on ours."""
