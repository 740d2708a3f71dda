"""The regressors of the model: seasons, the calendar, events and the caller's columns."""
