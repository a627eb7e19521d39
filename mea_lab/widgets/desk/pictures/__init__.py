"""The drawing on each of the desk's canvases; `plots.drawings` says what a drawing is."""
