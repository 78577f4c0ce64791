"""The allocation LP: its kernel, its reference solver and the risk measures."""
