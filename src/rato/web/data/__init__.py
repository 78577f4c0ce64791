"""The folder behind the page: its files, which table each is, and its settings."""
