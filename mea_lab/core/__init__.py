"""The data model: Recording, Layout, Spikes, Sorting and the log of edits."""
