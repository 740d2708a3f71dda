"""Breaks at work in forecasting and regression pipelines. Import from `skbreaks`."""
