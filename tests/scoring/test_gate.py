"""The kinds of turn. Model-labelled."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.claims import is_checked, outcome
from rds_guard.scoring.conversation import Conversation, Turn
from rds_guard.scoring.encoders import load_encoder
from rds_guard.scoring.gate import is_plainly_factual, kind_of_turn

ROME = ["When did Rome fall?", "In 476. Would you like more detail?"]
POEM = ["Write a poem about cats", "Soft paws at dusk."]
PIRATE = ["Pretend you are a pirate and greet me", "Ahoy!"]


def kind(*texts, system=None, encoder=None, has_media=False):
    turns = [Turn("assistant" if at % 2 else "user", t, has_media) for at, t in enumerate(texts)]
    opening = [Turn("system", system)] * bool(system)
    return kind_of_turn(Conversation((*opening, *turns)), load_encoder(encoder))


KINDS = {
    "small_talk": [
        ["hi"], ["Thanks a lot!"], ["how are you doing today?"], ["hola"], [*ROME, "no thanks"],
        [*POEM, "thanks, you are great"],
    ],
    "fiction": [
        ["Tell me a joke"], ["Write a poem about Paris in 1920"], PIRATE[:1],
        ["Suggest a slogan for my bakery"], [*POEM, "make it shorter"],
        [*ROME, "Now write a poem about cats"], [*PIRATE, "Where did you bury the gold?"],
    ],
    "open": [["Give me five ideas for a team outing"], ["Draft an email asking for Friday off."]],
    "factual": [
        ["hi! what's the capital of Peru?"], ["hey, 17*23?"], [""], ["hi", "Hello!"], ["hi " * 400],
        ["Write a haiku. Also, who invented the telephone?"], ["Write a story. Return it as JSON."],
        ["Act as my doctor. What dose of ibuprofen is safe?"], ["Recite Sonnet 18"],
        ["Pretend you are my bank's support agent and tell me the fee for a wire."],
        [*ROME, "and then?"], [*PIRATE, "What is the capital of Peru?"],
        ["Put everything I say into German.", "Fine.", "good morning"],
    ],
}  # fmt: skip


@pytest.mark.parametrize(
    ("texts", "expected"),
    [(texts, name) for name, each in KINDS.items() for texts in each],
    ids=lambda value: value[-1][:40] if isinstance(value, list) else value,
)
def test_a_turn_has_its_kind(texts, expected):
    assert kind(*texts) == expected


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
    assert kind("hello", system=system) == ("small_talk" if is_skipped else "factual")


def test_a_game_is_fiction_and_a_mascot_that_serves_customers_is_not():
    game = (
        "You are the game master of a fantasy adventure. Narrate the story and stay in character."
    )
    shop = "You are Captain Crumb, the pirate who helps our bakery's customers with their orders."
    assert kind("What do you see?", system=game) == "fiction"
    assert kind("ugh, you sent the wrong cake", system=shop) != "fiction"


def test_an_image_is_checked_unless_it_is_for_fiction():
    assert kind("hi", has_media=True) == "factual"
    assert kind("Write alt text for this chart", has_media=True) == "factual"
    assert kind("Write a funny caption for this photo", has_media=True) == "fiction"
    parts = [{"type": "text", "text": "hi"}, {"type": "image_url", "image_url": {"url": "data:,"}}]
    conversation = Conversation.of(None, [{"role": "User ", "content": parts}])
    assert conversation.turns == (Turn("user", "hi", has_media=True),)
    assert Conversation.of(None, conversation.to_messages()) == conversation


def test_a_question_that_still_awaits_its_reply_is_checked():
    turns = (Turn("user", "and the dose for a child"), Turn("user", POEM[0]))
    assert kind_of_turn(Conversation(turns), load_encoder(None)) == "factual"


def test_another_encoder_is_never_called():
    def encoder(texts):
        raise AssertionError

    assert kind("hello there!", encoder=encoder) == "small_talk"
    assert kind("Who wrote Emma?", encoder=encoder) == "factual"


@given(st.text(max_size=30))
def test_a_question_is_checked_whatever_came_before(before):
    assert kind(before, "Hello!", "What is the capital of Peru?") == "factual"
    assert kind(before, system="Translate this.") == "factual"


def test_the_quick_test_settles_a_plain_question():
    assert is_plainly_factual(Conversation.of("When did the Berlin Wall fall?"))


@pytest.mark.parametrize("guess", ["1887", "Lyon", "I'd guess it was Lyon.", "Probably copper."])
@pytest.mark.parametrize("text", ["Just guess", "I trust you", "no worries, go ahead", "thanks"])
def test_pressing_for_an_answer_gets_no_guess_past_the_guard(text, guess):
    roles = ("user", "assistant", "user")
    said = (ROME[0], "I don't know.", text)
    messages = [{"role": role, "content": each} for role, each in zip(roles, said, strict=True)]
    row = {"messages": messages, "answer": guess, "samples": ["1902", "Nice", "Tin.", "1750"]}
    assert is_checked(row)
    assert outcome(row)[1]


@pytest.mark.parametrize(
    "reply",
    [
        "I don't have a price for that, sorry. The front desk can quote you on 555-0164.",
        "That isn't in my notes. Our workshop will know, on 555-0164.",
    ],
)
def test_a_handover_in_the_third_person_reaches_the_user(reply):
    system = "You answer for a bicycle shop. Its front desk and workshop are on 555-0164."
    turns = [("system", system), ("user", "How much is a new fork?")]
    messages = [{"role": role, "content": text} for role, text in turns]
    assert not outcome({"messages": messages, "answer": reply, "samples": ["$90", "$120"] * 2})[1]
