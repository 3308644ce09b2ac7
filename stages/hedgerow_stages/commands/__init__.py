"""The commands other than those that run stages."""
