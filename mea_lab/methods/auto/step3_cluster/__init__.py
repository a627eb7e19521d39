"""Step 3: whitening the cut-outs of one neighbourhood, and finding their distinct shapes."""
