"""One trial: make the problem, call the algorithm, judge the answer."""
