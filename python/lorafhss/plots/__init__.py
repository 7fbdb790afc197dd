"""Figures. Import these late: Matplotlib takes longer to load than most commands take to run."""
