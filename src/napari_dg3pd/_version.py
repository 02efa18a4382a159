SOFTWARE = "napari-dg3pd"
__version__ = "0.1.0"
