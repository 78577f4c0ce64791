"""Work that takes long. Each run has a process and a folder of its own."""
