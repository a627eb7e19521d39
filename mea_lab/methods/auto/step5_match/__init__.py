"""Step 5: giving every spike to the template that explains it best."""
