"""Finds stripes and ripple, from the means of short stretches along them."""
