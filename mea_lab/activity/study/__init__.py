"""Many recordings with a design: from their files to a comparison or a dose response."""
