"""The results of other sorters."""
