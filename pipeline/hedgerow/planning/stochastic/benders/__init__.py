"""Benders decomposition for continuous recourse. `search` has the main loop."""
