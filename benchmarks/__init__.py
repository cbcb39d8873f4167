"""Speed and reliability measurements. Run them with `make bench` and `make campaign`."""
