"""What a stage sees: the settings, the model, the scenarios and the earlier results."""
