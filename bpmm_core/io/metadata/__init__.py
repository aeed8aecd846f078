"""What goes with the time series: covariates, events, regions, confounds and the TR.

Tables named after another pick or run are ignored. As in BIDS, so is a sidecar or a found events table with
an entity that the series lack. One subject's events serve everyone if they are the only ones given.

A sidecar's TR from 100 to 30,000 is read as milliseconds. Without runs, StartTime is not used, and no TR is
taken if subjects differ in it.

Numbers of up to four digits count as ids only under a heading such as subject or id, or in `id_column`. A
band such as 26-30, taken as a number, is its middle. Each run has its session's row of covariates.

In a region table, coordinates that cannot be MNI are dropped, a first entry for the background is skipped,
and repeated names are numbered.
"""
