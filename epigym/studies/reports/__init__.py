"""The tables, figures and report of a results folder."""
