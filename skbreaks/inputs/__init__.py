"""From the caller's data and parameters to a `Sample`, and the warnings about them. Private."""
