"""The public functions, their results, and the record of a run."""
