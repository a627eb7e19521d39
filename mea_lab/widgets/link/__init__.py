"""The link between a view in Python and its pages in browsers. docs/widgets.md has the rules."""
