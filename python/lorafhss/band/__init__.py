"""Many channels of both PHYs from one input."""
