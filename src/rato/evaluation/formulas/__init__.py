"""What follows from each component's own requirement, with no sample: the rival rules, and estimates for planners."""
