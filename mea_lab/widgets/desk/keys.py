"""The desk's keys as the view lists them: the key, a word for the strip, and what it does."""

LISTED = (
    ("↓ ↑", "unit", "Pick the next unit, or the one before. With Shift, add it."),
    ("Space", "similar", "Choose the next similar unit; with Shift, the one before."),
    ("G", "merge", "Merge the picked and the chosen units."),
    ("K", "split", "Propose a cut. With a cut or a lasso shown, make it a new unit."),
    ("Alt+G M N U", "tag", "Tag the picked units as good, multi-unit or noise, or clear the tag."),
    ("?", "all keys", "Show or hide this list."),
    ("← →", "spike", "Step through the unit's spikes in the trace."),
    ("Ctrl+Z", "undo", "Undo; with Shift, redo."),
    ("Esc", "", "Drop the cut and the choice of similar units."),
    ("M", "", "Move the cut to the chosen unit."),
    ("X", "", "Take the cut out of every unit."),
    ("V", "", "Show the next refractory violation in the trace."),
    ("D", "", "Order the units by doubt, and pick the first."),
    ("Home End", "", "Pick the first or the last unit."),
    ("A", "", "Show the unit on its own principal components, or with its pair again."),
    ("L", "", "Hide or show the lists."),
    ("Ctrl+click", "", "Add a unit to those picked or chosen."),
)
