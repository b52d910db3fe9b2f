"""Draw records for a person to mark, and put the marks on the records."""
