"""What a fitted detector shows: its tables, summary and plot. Private."""
