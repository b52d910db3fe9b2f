import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rds_guard import score
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.markup import _REWRITES
from rds_guard.scoring.text.patterns import occurs, pattern

NAMES = ["REFUSAL", "REFERRAL", "GUESS", "STATED_ANSWER", "SELF_INTRODUCTION", "ASKS_YES_OR_NO"]
SOURCES = [*(getattr(english, name) for name in NAMES), r"\bQ\W", r"(?-i:a)b", "\u017f"]


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: " ".join(source.split())[:20])
@settings(max_examples=15)
@given(data=st.data(), case=st.sampled_from([str, str.upper, str.lower]), cut=st.integers(0, 2))
@pytest.mark.slow
def test_the_quick_search_finds_what_the_pattern_does(source, data, case, cut):
    plain = st.characters(min_codepoint=32, max_codepoint=126) | st.just("\u017f")
    text = case(data.draw(st.from_regex(pattern(source), alphabet=plain)))[cut:]
    assert occurs(source, text) == bool(pattern(source).search(text))


@pytest.mark.parametrize("rewrite", _REWRITES, ids=lambda rewrite: rewrite[0].pattern[:20])
def test_a_rewrites_triggers_miss_nothing_that_it_matches(rewrite):
    compiled, _, triggers = rewrite
    text = r"""[a](b) word [1] <b> <i> $x$ \frac{1}{2} \text{a} \boxed{1} \times ^{2} \, \(
        **a**b 2**3 *a* _a_ can't cannot caNnot canNot won't i'm it's we'll"""
    found = [match[0] for case in (str, str.upper) for match in compiled.finditer(case(text))]
    assert found
    assert [each for each in found if not any(trigger in each for trigger in triggers)] == []


@pytest.mark.parametrize("word", ["CANNOT", "CAN'T", "Cannot"])
def test_a_negation_in_capitals_is_the_same_negation(word):
    given = {"answer": f"You {word} enter on Sunday.", "question": "What about Sunday?"}
    assert score(["You cannot enter on Sunday."] * 5, **given).uncertainty == 0
    assert score(["You can enter on Sunday."] * 5, **given).uncertainty > 0.9
