"""What each of the desk's canvases shows, as plain values and arrays."""
