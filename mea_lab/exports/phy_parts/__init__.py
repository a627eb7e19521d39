"""What `phy.py` writes beside the spike times: waveforms, and a list of the files."""
