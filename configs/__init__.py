"""Shipped study and cluster files."""
