"""Reads a model that can only be built: finds formulas for its numbers, or builds it for each scenario."""
