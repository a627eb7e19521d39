"""Each paper's figures beside ours: one module a paper, with a function ``section``."""
