"""Read and check what users write."""
