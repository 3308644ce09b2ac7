"""Writes and reads the stages' results, and tells whether they are current."""
