"""`hedgerow init`: a new study, from an example or from the user's own model."""
