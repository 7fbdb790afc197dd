"""Many devices on one channel, and the count of what gets through."""
