"""What a planner asks next: the cost of a reliability target, what to find out, and when a plan fails."""
