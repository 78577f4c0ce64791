"""The charts, in matplotlib."""
