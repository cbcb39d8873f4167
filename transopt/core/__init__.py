"""What every problem shares. Nothing here imports another part of transopt."""
