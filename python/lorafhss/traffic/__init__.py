"""Many devices on one channel or a plan's, and the count of what gets through."""
