"""The warnings that detectors give."""


class BreakWarning(UserWarning):
    """The base class of every skbreaks warning, so that one filter catches them all."""


class ShortSeriesWarning(BreakWarning):
    """The series is too short to hold two regimes, so no break was looked for."""


class MaxBreaksWarning(BreakWarning):
    """As many breaks were found as were allowed, so there may be more."""


class MisspecificationWarning(BreakWarning):
    """A trend, growth or persistence may be passing for breaks, or added lags may hide some."""


class FlatSeriesWarning(BreakWarning):
    """A stretch of the data has no noise, so its variance was set to a floor."""


class OutlierWarning(BreakWarning):
    """Additive outliers were kept, and they can move, add or hide breaks."""


class TrimmingWarning(BreakWarning):
    """A break seems to lie where the trimming allows none."""


class UnreliableTestWarning(BreakWarning):
    """On data like these, the chosen test finds breaks far more often than ``alpha``."""


class UnstableHistoryWarning(BreakWarning):
    """A monitor's history seems to hold a break, so it is a poor standard for new rows."""


class HorizonWarning(BreakWarning):
    """A monitor has run past its horizon, so a false alarm is likelier than ``alpha``."""
