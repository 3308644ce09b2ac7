"""What a study will cost, and the sizes that fit a budget. No timing reaches an artifact."""
