"""Run a study, and open its results."""
