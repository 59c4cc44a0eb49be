"""Noisy devices: what their noise will do, the circuits that measure it, and its removal."""
