"""What "trim" leaves of a text. ~ marks each doubtful claim."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from rds_guard.engine.actions.trim import trimmed
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.text.sentences import sentence_spans

REST = "The rest of the reply is long enough to be most of it, whatever goes from the part above."


def left_of(marked, question="Tell me about it."):
    text, spans = f"{marked}\n\n{REST}", []
    while found := re.search("~(.*?)~", text, re.DOTALL):
        spans.append((found.start(), found.end() - 2))
        text = text[: found.start()] + found[1] + text[found.end() :]
    left = trimmed(text, spans, Conversation.of(question))
    return left and left.removesuffix(REST).rstrip()


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("A is red. ~B is big.~ C is old.", "A is red. C is old."),
        ("A is red.\n\n~B is big.~\n\nC is old.", "A is red.\n\nC is old."),
        ("Facts:\n- A\n- ~B~\n- C", "Facts:\n- A\n- C"),
        ("1. A is red\n2. ~B is big~\n3. C is old", "1. A is red\n2. C is old"),
        ("1. ~A is red~\n2. B is big\n\nMore:\n\n1. C\n2. D", "1. B is big\n\nMore:\n\n1. C\n2. D"),
        ("- ~A is red~\n  - very\n- B", "- B"),
        ("## One\n\n~A is red.~\n\n## Two\n\nB is big.", "## Two\n\nB is big."),
        ("Hello.\n\nIts colours are:\n- ~red~\n- ~blue~", "Hello."),
        ("| a | b |\n|---|---|\n~| 1 | 2 |~\n| 3 | 4 |", "| a | b |\n|---|---|\n| 3 | 4 |"),
        ("Hello.\n\n| a | b |\n|---|---|\n~| 1 | 2 |~", "Hello."),
        ("**A is red. ~B is big.**~ C is old.", "A is red. C is old."),
        ("<think>B is big?</think>A is red. ~B is big.~", "A is red."),
        ("1. Open it. ~It weighs 3 kg.~\n2. Press start.", "1. Open it.\n2. Press start."),
        ("Some tips:\n1. Use a mat\n2. ~Add salt~\n3. Wait", "Some tips:\n1. Use a mat\n2. Wait"),
        ("> A is red.\n> ~B is big.~\n> C is old.", "> A is red.\n> C is old."),
        ("```\na\n\n\nb\n```\n\n~B is big.~", "```\na\n\n\nb\n```"),
        ("1. Open it.\n2. ~Press start.~\n3. Wait.", None),
        ("1. ~Open it.~ It weighs 3 kg.\n2. Press start.", None),
        ("Follow these steps:\n- Lid off\n- ~Water in~", None),
        ("**Step 1:** Lid off.\n\n~**Step 2:** Water in.~", None),
        ("First fill the pot. ~Then boil it.~ Finally rinse it.", None),
        ('"A is red. ~B is big."~ C is old.', "A is red. C is old."),
        ("Run:\n```\n~rm -r x~\n```", None),
        ("- ~Like this:~\n  ```\n  ls\n  ```", None),
        (f"~{REST} And more.~", None),
    ],
)
def test_what_is_left_is_well_formed_or_nothing(text, left):
    assert left_of(text) == left


def test_a_numbered_list_is_a_procedure_if_one_was_asked_for():
    text = "1. Lid off\n2. ~Water in~\n3. Lid on"
    assert (left_of(text, "How do I fill it?"), left_of(text)) == (None, "1. Lid off\n2. Lid on")


OPENINGS = ["", "\n", "- ", "  - ", "1. ", "2. ", "## ", "> ", "**Bold** "]


@given(st.lists(st.tuples(st.sampled_from(OPENINGS), st.booleans(), st.booleans()), max_size=12))
def test_no_doubtful_sentence_is_left_and_no_item_is_empty(lines):
    text = "\n".join(
        f"{opening}Fact x{n}x holds." + f" Fact y{n}y too." * has_two
        for n, (opening, has_two, _) in enumerate(lines)
    )
    text = f"{text}\n\n{REST * 5}"
    words = [f"x{n}x" for n, (*_, is_doubtful) in enumerate(lines) if is_doubtful]
    spans = [s for s in sentence_spans(text) if any(word in text[slice(*s)] for word in words)]
    left = trimmed(text, spans, Conversation.of("Tell me."))
    assert left.endswith(REST)
    assert not any(word in left for word in words)
    assert not re.search(r"<(li|h2|blockquote)>\s*</", MarkdownIt().render(left))


def test_so_are_orders_in_prose():
    text = "Fill the pot. ~Boil the water.~ Rinse the pot."
    assert left_of(text, "How do I clean it?") is None
