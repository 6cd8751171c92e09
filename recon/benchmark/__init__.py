"""Time us and the peers. docs/speed.md has the method and the results."""
