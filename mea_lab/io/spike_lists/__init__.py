"""Files of spikes that are already sorted, or listed by electrode."""
