"""The detectors, their base class and their input layer. Import from `skbreaks`."""
