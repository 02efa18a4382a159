"""The makers' own formats. Each is read by the library made for it, and none is written."""
