"""What goes with the time series: covariates, events, regions, confounds and the TR."""
