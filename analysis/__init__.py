"""Fits, scores, figures and the report, from stored results."""
