"""Reading and writing images and settings."""
