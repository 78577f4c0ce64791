"""What the other packages pass to each other: frozen, typed records with no I/O."""
