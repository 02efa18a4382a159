"""What all parts of the method agree on."""

INTENSITY_RANGE = 255.0  # of a normalised plane, as in the paper's 8-bit images
