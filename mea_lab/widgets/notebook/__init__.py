"""How figures and views reach a notebook's cells, and the pictures that they leave there."""
