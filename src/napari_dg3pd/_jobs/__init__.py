"""Restoring from file to file, for the command and the widgets alike."""
