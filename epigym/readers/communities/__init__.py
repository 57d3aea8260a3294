"""Readers of communities, one per format."""
