"""Results for people: the terminal summary, the page, the workbooks and the stored files."""
