"""Non-convex generalised Benders decomposition: a discrete design, and an operation with integers."""
