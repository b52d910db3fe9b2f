"""The APIs' wire formats as plain JSON, and a guarded call on any of them. It imports no SDK."""
