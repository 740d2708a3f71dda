"""The estimators for sktime: the forecasters, and the transformers that prepare a series."""
