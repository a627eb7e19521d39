"""The view of bursts, network bursts, synchrony and the plate."""
