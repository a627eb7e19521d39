"""Bokeh figures as files and pictures, drawn again by Matplotlib, since Bokeh needs a browser.

`files` makes a page, on which `layout` gives each figure a box. A `panel` fills that box with
`rulers` and `glyphs`. What cannot be translated raises a ValueError. Lengths are Bokeh's pixels.
"""
