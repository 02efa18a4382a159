"""How far a result can be trusted: the error to expect at each pixel, and checks of the whole."""
