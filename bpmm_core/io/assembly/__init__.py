"""From each file's matrix to a cohort's array: orientation, alignment and lengths.

The longer axis is not assumed to be time. With `orientation="auto"`, a CIFTI or NIfTI header settles it. For
other files, these signs are collected:

- names on the columns or on the rows, other than counters such as `V1`, `V2`;
- the number of regions in a region table that is given;
- the convention of the format or pipeline;
- an axis shorter than 10, which cannot be the scans;
- the axis along which the values change gradually, as BOLD does in time, or else whose length differs between
  files;
- in a 3-D array, the axis across which series are correlated, as regions are and subjects are not.

If they leave one orientation, it is used. If they leave several or disagree, the user is asked. That is usual
for simulated or prewhitened series without names, and for 3-D arrays of task data.
"""
