"""The page for planners, served from their own machine."""
