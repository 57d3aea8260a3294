"""Readers of what happened to whom and when."""
