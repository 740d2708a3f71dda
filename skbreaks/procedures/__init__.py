"""The methods themselves, one a file: arrays in, a frozen dataclass out. Private."""
