"""The tables along the calendar: histories, their exceptions, and the firm's forecast."""
