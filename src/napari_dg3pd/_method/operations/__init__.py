"""The engine's only way into the method: an operation for each public function."""
