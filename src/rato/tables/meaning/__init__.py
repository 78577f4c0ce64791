"""What an export's qualifiers make of its quantities and prices."""
