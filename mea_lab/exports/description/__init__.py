"""The paragraph for a paper's methods section."""
