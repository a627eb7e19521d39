"""Step 6: deciding which templates are neurons, and which are the same neuron."""
