"""The link between a view in Python and its pages in browsers. host.py has the rules."""
