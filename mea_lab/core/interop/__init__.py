"""To and from SpikeInterface."""
