"""Read a config, merge it into the default, and check it."""
