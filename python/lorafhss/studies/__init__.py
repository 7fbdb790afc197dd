"""Link and network studies, and the sweep runner that they share."""
