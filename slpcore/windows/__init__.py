"""Overlapping simplex windows."""
