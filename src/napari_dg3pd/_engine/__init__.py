"""Takes any array through an operation of the method. `pieces.process` is its entry."""
