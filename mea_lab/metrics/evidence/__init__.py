"""The evidence for merging and splitting units, which the desk, the plots and the report share."""
