"""Present an evaluation: as text and tables, and as an HTML page."""
