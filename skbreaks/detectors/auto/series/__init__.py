"""From the data to a series that is ready for the search: its scale, seasons and volatility."""
