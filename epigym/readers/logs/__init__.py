"""This package reads logs, which say what happened to whom and when."""
