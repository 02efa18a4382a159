"""Finds damage in one channel of a plane or tile."""
