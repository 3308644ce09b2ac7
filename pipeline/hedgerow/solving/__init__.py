"""Solving one program, or many scenarios in parallel."""
