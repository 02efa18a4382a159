"""The noise model, and how it is found from the known pixels. `estimate` is the way in."""
