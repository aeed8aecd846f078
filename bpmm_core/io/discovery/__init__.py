"""Which files a study has, and whose each one is.

HDF5 and R files in a folder are read only if they are over twice as many as the other series. A folder with
several pipelines' output, or a whole cohort's file beside other series, is asked about.

Runs come in the order of session, task and name, with pre before post and run-2 before run-10. Versions of
one run are known by an entity such as seg, space, desc or echo, or by a word such as aal or gsr. Two equally
long files under other words are versions if their regions differ, or if the median region correlates above
0.5 between them. Naming both in `runs` overrules the correlation.

Joined runs are split as follows.

- CONN's `Condition000`: A run for each session in `data_sessions`. `runs="all"` reads only this file, since
  the other conditions repeat its scans.
- CONN's other conditions: A run for each session that the condition occurs in, with the scans censored whose
  weight is not above 0. The sessions come from `Condition000`. Without that file, there is one run from the
  condition's first scan to its last.
- XCP-D's concatenated file, beside its runs: Left out by `runs="all"`.
- XCP-D's concatenated file, alone or picked: Split by the lengths of the runs' outliers, motion tables or
  series, if they add up.
"""
