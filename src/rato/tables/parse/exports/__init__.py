"""What exports hold beside their data: qualifiers, statuses, continuation lines, and lines that stand twice."""
