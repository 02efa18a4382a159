"""The refined method, one file a stage. `pipeline` runs them in order."""
