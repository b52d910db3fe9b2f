"""Tables of words. They hold no logic."""


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def spellings(text: str) -> dict[str, str]:
    """Map each word of a comma-separated group to the group's first word."""
    return {word: group.split()[0] for group in text.split(",") for word in group.split()}
