"""Figures of what `mea_lab.activity` measures.

Those that the view shares are classes whose `show` puts new data in place, each with a function
that draws it once.
"""
