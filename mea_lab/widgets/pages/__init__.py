"""The parts of the explorer that are not components of their own."""
