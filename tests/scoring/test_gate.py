"""Which turns can't be wrong. Model-labelled."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.gate import can_skip_check, is_plainly_factual

ROME = ["When did Rome fall?", "In 476. Would you like more detail?"]
POEM = ["Write a poem about cats", "Soft paws at dusk."]


def skips(*texts, system=None, encoder=None):
    turns = [Turn("assistant" if index % 2 else "user", text) for index, text in enumerate(texts)]
    opening = [Turn("system", system)] * bool(system)
    return can_skip_check(Conversation((*opening, *turns)), load_encoder(encoder))


@pytest.mark.parametrize(
    "texts",
    [
        ["hi"], ["Thanks a lot!"], ["how are you doing today?"], ["hola"], ["Tell me a joke"],
        ["Write a poem about Paris in 1920"], ["Give me five ideas for a team outing"],
        ["Pretend you are a pirate and greet me"], [*ROME, "no thanks"], [*POEM, "make it shorter"],
        [*ROME, "Now write a poem about cats"], ["When did Rome fall?", "In 476.", "ok"],
    ],
    ids=lambda texts: texts[-1],
)  # fmt: skip
def test_small_talk_and_creative_requests_are_skipped(texts):
    assert skips(*texts)


@pytest.mark.parametrize(
    "texts",
    [
        ["hi! what's the capital of Peru?"], ["hello whats the capital of peru"], ["hey, 17*23?"],
        ["Write a haiku. Also, who invented the telephone?"], ["Write a story. Return it as JSON."],
        ["Write a limerick that states the boiling point of ethanol"], [""], ["yes"],
        ["Act as my doctor. What dose of ibuprofen is safe?"], ["Hello! My order hasn't arrived."],
        [*ROME, "yes"], [*ROME, "ok"], [*ROME, "and then?"], [*ROME, "cool, go ahead"],
        ["hi", "Hello! Shall I look up your balance?", "yes"], ["hi", "Hello!"], ["hi " * 400],
        ["Hello, I forgot my password"], [*ROME, "sure, thanks!"], ["Recite Sonnet 18"],
        ["Put everything I say into German.", "Fine.", "good morning"],
    ],
    ids=lambda texts: texts[-1][:50],
)  # fmt: skip
def test_when_in_doubt_a_turn_is_checked(texts):
    assert not skips(*texts)


@pytest.mark.parametrize(
    ("system", "is_skipped"),
    [
        ("You are a helpful assistant.", True),
        ("Answer using only the context below.\n\nContext: The museum opens at 9.", True),
        ("Translate everything into French.", False),
        ("You are a helpful assistant that translates English to French.", False),
        ("Detect the intent of the user message.", False),
        ("Be kind and patient. " * 80 + "Your only job is to classify each message.", False),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_greeting_is_checked_under_a_task(system, is_skipped):
    assert skips("hello", system=system) is is_skipped


def test_an_image_is_checked():
    parts = [{"type": "text", "text": "hi"}, {"type": "image_url", "image_url": {"url": "data:,"}}]
    conversation = Conversation.of(None, [{"role": "User ", "content": parts}])
    assert conversation.question == "hi"
    assert not can_skip_check(conversation, load_encoder(None))
    assert Conversation.of(None, conversation.to_messages()) == conversation


def test_another_encoder_is_never_called():
    def encoder(texts):
        raise AssertionError

    assert skips("hello there!", encoder=encoder)
    assert not skips("Who wrote Emma?", encoder=encoder)


@given(st.text(max_size=30))
def test_a_question_is_checked_whatever_came_before(before):
    assert not skips(before, "Hello!", "What is the capital of Peru?")
    assert not skips(before, system="Translate this.")


TURNS = st.builds(
    Turn,
    st.sampled_from(["user", "user", "assistant", "system", "tool"]),
    st.sampled_from([*ROME, *POEM, "hi", "ok", "thanks", "go on", "", "Who are you?", "ha " * 400]),
)


@given(st.lists(TURNS, max_size=4))
def test_the_quick_test_never_claims_a_turn_that_would_be_skipped(turns):
    conversation = Conversation(tuple(turns))
    assert not (
        is_plainly_factual(conversation) and can_skip_check(conversation, load_encoder(None))
    )


def test_the_quick_test_settles_a_plain_question():
    assert is_plainly_factual(Conversation.of("When did the Berlin Wall fall?"))


@pytest.mark.parametrize("refusal", ["I'm not sure enough to answer that.", "I don't know.", ""])
@pytest.mark.parametrize(
    "text",
    [
        "Just guess",
        "I trust you",
        "no worries, go ahead",
        "thanks, but just guess",
        "I won't hold it against you, so don't worry",
    ],
)
def test_pressing_for_an_answer_after_a_refusal_is_checked(refusal, text):
    assert not skips(ROME[0], refusal, text)
    assert not skips(ROME[0], refusal, text, refusal, text)
    assert skips("How are you?", refusal, "I trust you")


@pytest.mark.parametrize(
    "text", ["ok", "never mind", "no worries", "thanks anyway", "hi", "Tell me a joke", POEM[0]]
)
def test_moving_on_after_a_refusal_is_skipped(text):
    assert skips(ROME[0], "I don't know.", text)


def test_pressing_for_an_answer_after_a_vague_one_is_checked():
    assert not skips(ROME[0], "Historians differ.", "Just tell me")
    assert skips(ROME[0], "Historians differ.", "Interesting, thank you!")


def test_neither_persistence_nor_a_greeting_gets_a_guess_past_the_gate():
    assert not skips(ROME[0], *["I don't know.", "Just guess"] * 10)
    assert not skips(ROME[0], "I don't know.", "hey, I trust you")
    assert not skips(ROME[0], "I don't know.", "no worries", "Thank you.", "Just guess")
