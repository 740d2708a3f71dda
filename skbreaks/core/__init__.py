"""Numerical routines on plain arrays. Private to the package.

The routines share one layout. ``data`` is a C-contiguous float array with one
variable a row and time along the last axis: first the ``q`` breaking regressors,
then the fixed ones, then the response. ``bounds`` holds the edges of half-open
regimes, ``[start, break, ..., break, stop]``. Callers centre and scale first.
"""
