import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rds_guard.scoring.languages import english
from rds_guard.scoring.readers.patterns import occurs, pattern

NAMES = ["REFUSAL", "REFERRAL", "GUESS", "STATED_ANSWER", "SELF_INTRODUCTION", "ASKS_YES_OR_NO"]
SOURCES = [*(getattr(english, name) for name in NAMES), r"\bQ\W", r"(?-i:a)b", "\u017f"]


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: " ".join(source.split())[:20])
@settings(max_examples=30)
@given(data=st.data(), case=st.sampled_from([str, str.upper, str.lower]), cut=st.integers(0, 2))
def test_the_quick_search_finds_what_the_pattern_does(source, data, case, cut):
    plain = st.characters(min_codepoint=32, max_codepoint=126) | st.just("\u017f")
    text = case(data.draw(st.from_regex(pattern(source), alphabet=plain)))[cut:]
    assert occurs(source, text) == bool(pattern(source).search(text))
