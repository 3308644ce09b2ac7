"""One module a stage: its settings, what it reads, and `run`."""
