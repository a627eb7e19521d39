"""The formats whose samples neo fetches. Its readers are imported only when one is needed."""
