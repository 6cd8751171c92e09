"""Time us and the peers."""
