"""The `culturesweep` command."""
