"""What to run: the TOML format, the plan, identity and seeds."""
