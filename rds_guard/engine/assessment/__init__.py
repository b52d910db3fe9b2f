"""Score a call's answer, by the rules and then by the judge."""
