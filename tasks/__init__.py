"""What a worker runs: a batch of cells in, small arrays out. Nothing here is public."""
