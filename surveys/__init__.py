"""A survey file becomes a labelled state."""
