"""What the trials show: statistics, rankings, claims and comparisons. It draws nothing."""
