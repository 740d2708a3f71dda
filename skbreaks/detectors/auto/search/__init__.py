"""The local search for the model with the lowest criterion."""
