"""The published method. `pipeline` runs its four steps in order."""
