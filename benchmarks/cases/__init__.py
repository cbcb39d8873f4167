"""Each module lists its `COMPARISONS`."""
