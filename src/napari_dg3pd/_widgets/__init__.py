"""The napari plugin. Qt and napari are imported nowhere else.

Each widget is a short module on top of `workbench`, which joins the settings `form`, the `jobs`
runner and `results`. `geometry` and `mapping` say which pixels a run takes.
"""
