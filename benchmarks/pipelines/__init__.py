"""Benchmarks of the estimators that wrap a user's model."""
