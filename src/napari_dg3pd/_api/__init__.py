"""The public functions: checks, types, channels, planes and tiles around the mathematics.

`functions` checks the arguments into a `source`; `runs` names what each function computes;
`pipeline` cuts the source into pieces, has `schedule` run the `stages` on them, and joins them.
Nothing here imports numba, SciPy or Dask before there is work for them.
"""
