"""Films: TIFF stacks, video and numbered pictures."""
