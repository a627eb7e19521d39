"""What linked views share, and what they read off it."""
