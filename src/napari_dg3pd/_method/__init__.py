"""The mathematics, on one plane that fits in memory.

The layers above use `planes` and `threads`; all else works on normalised float32 arrays.
"""
