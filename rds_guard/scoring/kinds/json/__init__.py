"""JSON and tool calls."""
