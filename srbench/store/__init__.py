"""The results file: its format, crash-safe writing, reading and merging."""
