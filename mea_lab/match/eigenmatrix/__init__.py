"""Goh's toolbox: calibrate templates, detect peaks, make event matrices, match them."""
