"""Whether the relation of a target to its features changed, under any scikit-learn model."""
