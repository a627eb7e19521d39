"""Files of named arrays: MATLAB, NumPy and plain HDF5."""
