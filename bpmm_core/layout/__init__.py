"""What a figure shows and where it goes, as plain arrays that know no plotting library.

`bpmm_core.plot` draws from these, and so do the dashboard's views that follow the player. Lengths are
in pixels, of which a printed figure has 120 to the inch. Scans count from 1, as on an axis.
"""
