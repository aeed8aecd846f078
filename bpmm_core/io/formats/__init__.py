"""A reader for each format of time series."""
