"""Bokeh figures as files and pictures, drawn again by Matplotlib, since Bokeh needs a browser.

`files` lays figures out, `panel` draws the frame of each, and `glyphs` what is inside. What cannot
be translated raises a ValueError. Lengths are Bokeh's pixels throughout.
"""
