"""This package reads and writes communities and logs."""
