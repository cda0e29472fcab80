"""Where pickles of a `Dataset` from release 0.1.0 look for its class."""
