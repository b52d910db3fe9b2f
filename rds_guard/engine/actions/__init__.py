"""Choose what to do with an answer, and do it."""
