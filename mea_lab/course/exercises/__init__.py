"""The checks of the exercises, one module for each notebook; a new module is found by itself."""
