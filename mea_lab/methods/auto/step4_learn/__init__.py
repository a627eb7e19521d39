"""Step 4: making templates of the clusters, in up to three rounds of steps 2 and 3."""
