"""The five steps, and the results that they lead to."""
