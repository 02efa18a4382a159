"""The slow stages, which learn from the image itself. `stages` lists them."""
