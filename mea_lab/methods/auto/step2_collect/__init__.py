"""Step 2: cutting spikes, and the noise between them, out of pieces of the recording."""
