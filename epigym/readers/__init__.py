"""Readers and writers of communities and logs."""
