"""The napari plugin: one file for each entry of the manifest. Qt is imported nowhere else."""
