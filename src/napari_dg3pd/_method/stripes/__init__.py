"""Finds stripes along the rows of a plane, from the means of short stretches of each row."""
