"""What the trials show: statistics, claims, the terminal summary, figures and HTML."""
