"""Step 1: which electrodes see the same neurons, and which are learnt from together."""
