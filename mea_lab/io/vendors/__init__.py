"""The recording systems that are read through neo, pyaxion or their HDF5 layout."""
