"""The mathematics, on one plane that fits in memory. `planes` is its entry."""
