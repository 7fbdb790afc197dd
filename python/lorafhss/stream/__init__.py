"""What every block needs in order to live in a flowgraph."""
