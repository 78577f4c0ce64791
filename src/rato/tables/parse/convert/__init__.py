"""Turns a column's cells into typed values, in a format decided from all of them and from their file."""
