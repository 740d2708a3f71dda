"""The detectors and their base classes. Import from `skbreaks`."""
