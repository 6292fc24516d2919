"""Results as people read them: phases, plots and tables."""
