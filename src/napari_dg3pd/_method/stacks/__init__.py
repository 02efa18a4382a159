"""What the planes of a stack tell of each other: likeness, motion, and a joint estimate."""
