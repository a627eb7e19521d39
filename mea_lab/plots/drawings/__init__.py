"""Waveforms, clouds and histograms of lags, each drawn once for the notebook, the views and files.

A drawing is plain data, which `marks` describes. A `sheet.Sheet` shows any of them with Bokeh, and
the curation desk paints them on a canvas, which is quicker.
"""
