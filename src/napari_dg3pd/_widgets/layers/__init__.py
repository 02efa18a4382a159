"""Reading napari's layers, adding results to them, and comparing the two."""
