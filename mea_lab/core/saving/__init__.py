"""Writing files safely, and the format of those that mea_lab saves."""
