"""The warnings that detectors give."""


class BreakWarning(UserWarning):
    """The base class of every skbreaks warning, so that one filter catches them all."""


class ShortSeriesWarning(BreakWarning):
    """The series is too short to hold two regimes, so no break was looked for."""


class MaxBreaksWarning(BreakWarning):
    """As many breaks were found as were allowed, so there may be more."""


class MisspecificationWarning(BreakWarning):
    """A unit root or a trend may be passing for breaks, or added lags may be hiding some."""


class FlatSeriesWarning(BreakWarning):
    """A stretch of the data has no noise, so its variance was set to a floor."""
