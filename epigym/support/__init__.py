"""Helpers that know no epidemiology: arrays, files and locks, text, settings and limits."""
