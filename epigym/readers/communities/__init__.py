"""This package reads communities, with a module for each format."""
