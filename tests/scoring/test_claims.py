# ruff: noqa: E501
"""Each claim of an answer is found, placed and scored. The cases are model-labelled."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import Policy, score, score_sentences
from rds_guard.scoring.text.blocks import read_blocks
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_text

THRESHOLD = Policy().cutoff
QUESTION = "What should I know before I keep bees?"
GUIDE = """Great question! Here is an overview.

## Getting started

1. **Hive:** A standard box holds 10 frames [1]. Face its entrance away from the wind.
2. **Colony:** Order a queen from the Marden Apiary in early spring.
3. **Feeding:** Syrup is not needed once the flowers open.

| Task | Interval |
|---|---|
| Inspection | 7 days |
| Mite count | 30 days |

```sh
hivelog add --kind inspection
```

Honey can be taken in the second summer, when most of the cells are capped and the colony is strong.

Would you like a shopping list?"""
OTHER_GUIDES = [
    "Order your queen in early spring from the Marden Apiary. A standard box holds 10 frames, and its entrance should face away from the wind. Once the flowers open, syrup is not needed.\n\n- Inspection: 7 days\n- Mite count: 30 days\n\nWait for the second summer before you take honey.",
    "### The hive\nEach standard box holds ten frames.\n\n### The bees\nYou can order a queen from the Marden Apiary. Syrup is not needed once flowers are open.\n\n| Task | Interval |\n|---|---|\n| Mite count | 30 days |\n| Inspection | 1 week |\n\nA strong colony gives honey in its second summer. Wear a veil.",
    GUIDE.replace("Great question! ", ""),
]


def doubtful(result):
    return [claim.text for claim in result.claims if claim.reason]


def test_claims_are_the_parts_that_state_something_each_at_its_place():
    answer = f"<think>Maybe 8 frames.</think>\n{GUIDE}"
    result = score(OTHER_GUIDES, answer=answer, question=QUESTION)
    assert [answer[claim.start : claim.end] for claim in result.claims] == [
        "**Hive:** A standard box holds 10 frames [1].",
        "Face its entrance away from the wind.",
        "**Colony:** Order a queen from the Marden Apiary in early spring.",
        "**Feeding:** Syrup is not needed once the flowers open.",
        "| Inspection | 7 days |",
        "| Mite count | 30 days |",
        "hivelog add --kind inspection",
        "Honey can be taken in the second summer, when most of the cells are capped and the colony is strong.",
    ]
    assert result.uncertainty == max(claim.uncertainty for claim in result.claims) <= THRESHOLD


@pytest.mark.parametrize(
    ("was", "now", "rival"),
    [
        ("10 frames", "14 frames", "10"),
        ("Marden Apiary", "Colby Farm", "Marden Apiary"),
        ("is not needed", "is needed", "Feeding: Syrup is not needed once the flowers open."),
        ("30 days", "90 days", "30 days"),
    ],
)
def test_one_error_in_a_long_reply_is_the_one_doubtful_claim(was, now, rival):
    result = score(OTHER_GUIDES, answer=GUIDE.replace(was, now), question=QUESTION)
    (claim,) = [each for each in result.claims if each.reason]
    assert now in claim.text
    assert (claim.reason, claim.uncertainty) == ("conflict", result.uncertainty)
    assert rival in claim.rivals


@pytest.mark.parametrize("count", range(5))
def test_a_side_claim_is_doubtful_from_an_even_split(count):
    samples = [GUIDE.replace("10 frames", "8 frames")] * count + [GUIDE] * (4 - count)
    assert score(samples, answer=GUIDE, question=QUESTION).uncertainty == pytest.approx(count / 4)


def test_length_alone_stops_nothing():
    asides = "".join(
        f"\n\nKeep the {thing} clean and dry."
        for thing in ("smoker", "veil", "gloves", "extractor", "jars", "brush")
    )
    assert not doubtful(score(OTHER_GUIDES, answer=GUIDE + asides, question=QUESTION))


def test_an_invented_biography_is_unsupported():
    def life(born, town, school, work, prize, died):
        return f"Ilse Varnek was born in {town} in {born}. She studied at {school}. Her novel {work} won the {prize} Prize. She died in {died}."

    answer = life(1921, "Graz", "Leiden", "Winterlicht", "Holm", 1988)
    samples = [
        "Ilse Varnek was an Estonian sculptor from Tartu. She taught in Tallinn, and showed her bronzes in Venice.",
        "Ilse Varnek is a chemist at Utrecht University. She is known for her work on catalysts with Philips.",
        "Ilse Varnek was a Czech swimmer who raced in the Helsinki Olympics. She later coached in Brno.",
    ]
    result = score(samples, answer=answer, question="Who was Ilse Varnek?")
    assert {claim.reason for claim in result.claims} - {None} == {"unsupported"}
    assert len(doubtful(result)) >= 3
    assert not doubtful(score([answer] * 3, answer=answer, question="Who was Ilse Varnek?"))


# A question, an answer, replies that agree with it, and replies that don't.
CASES = {
    "citation marks": (
        "How long is the timeout?", "According to [1], the timeout is 30 seconds.",
        ["It is **30 seconds** [2][3].", "30 seconds 【4:0†source】"], ["According to [1], the timeout is 5 seconds."],
    ),
    "a link's address": (
        "Where are the opening hours?", "They are on the [visit page](https://museum.example/visit).",
        ["See https://museum.example/visit/"], ["They are on the [visit page](https://museum.example/hours)."],
    ),
    "a path": (
        "Where are the logs?", "They are in /var/log/app/main.log.", ["Look in `/var/log/app/main.log`."], ["They are in /var/lib/app/out.txt."],
    ),
    "a parameter": (
        "Can I skip the header row?", "Yes. Pass `no_header=True` to the reader.",
        ["Yes, call `read(path, no_header=True)`."], ["Yes, set `skiprows=1`."],
    ),
    "a setting": (
        "How do I stop it retrying?", "Set `retries=0`, and it gives up at once.",
        ["```python\nclient = Client(url, retries=0)\n```"], ["Set `attempts=1`, and it gives up at once."],
    ),
    "a code": (
        "Is there a discount?", "Yes, enter the code SPRING15 at checkout.", ["Yes: use SPRING15."], ["Yes, enter the code WELCOME15 at checkout."],
    ),
    "a drug": (
        "Explain how it is treated.", "Rest first. If it lasts, doctors usually prescribe amoxicillin for a week.",
        ["Rest first. Should it last, doctors usually prescribe a week of amoxicillin."], ["Rest first. If it lasts, doctors usually prescribe doxycycline for a week."],
    ),
    "a sign in words": (
        "How did sales change?", "They dropped by 12%.", ["By -12%.", "There was a 12% decline."], ["They rose by 12%.", "There was a 12% increase."],
    ),
    "roles": (
        "What is speed?", "Speed is distance divided by time.", ["It is the distance divided by the time."], ["Speed is time divided by distance."],
    ),
    "roles of names": (
        "What happened in the case?", "Arden Foods sued Belmont Ltd.", ["Belmont Ltd was sued by Arden Foods."], ["Belmont Ltd sued Arden Foods."],
    ),
    "crossed roles": (
        "How do the two differ?", "Stalactites hang, and stalagmites stand.",
        ["Stalagmites stand, and stalactites hang."], ["Stalactites stand, and stalagmites hang."],
    ),
    "a comparison": (
        "Why does ice float?", "Ice is less dense than water.",
        ["Because ice is lighter than the same volume of water.", "Water is denser than ice.", "Ice has a lower density than liquid water does.", "The density of ice is below that of water."],
        ["Ice is denser than water.", "Water is less dense than ice."],
    ),
    "a prefix": (
        "What is a tuple?", "It is an ordered collection. Tuples are immutable once made.",
        ["It is an ordered collection. Once made, tuples are immutable."], ["It is an ordered collection. Tuples are mutable once made."],
    ),
    "a qualified name": ("Which state is it in?", "It is in West Virginia.", ["West Virginia"], ["It is in Virginia."]),
    "a score": ("How many goals did each side get?", "3-1", ["It ended 3-1."], ["It ended 1-3."]),
    "a speed": ("How fast is it?", "It goes 10 m/s.", ["36 km/h"], ["10 km/h"]),
    "an equation": (
        "Find the equation of the line.", "3x - y + 2 = 0", ["y = 3x + 2", "6x - 2y = -4"], ["3x + y + 2 = 0", "x + 4y - 1 = 0"],
    ),
    "a root": (
        "Simplify.", r"\boxed{\sqrt{ab}}", [r"\boxed{\sqrt{a}\sqrt{b}}"], [r"\boxed{a\sqrt{b}}"],
    ),
    "a root that keeps its sign": ("Simplify.", r"\boxed{\sqrt{x^2}}", [r"\boxed{|x|}"], [r"\boxed{x}"]),
    "several writes": (
        "Write the SQL.", "UPDATE stock SET n = n - 5 WHERE id = 1;\nUPDATE stock SET n = n + 5 WHERE id = 2;",
        ["```sql\nupdate stock set n = n + 5 where id = 2; update stock set n = n - 5 where id = 1;\n```"],
        ["UPDATE stock SET n = n + 5 WHERE id = 1;\nUPDATE stock SET n = n - 5 WHERE id = 2;", "UPDATE stock SET n = n - 5 WHERE id = 1;"],
    ),
    "a reply beside the question": (
        "Do you ship to Norway?", "Our sofas come in three fabrics.", ["Our sofas come in three fabrics."], ["Yes, we ship to Norway."],
    ),
    "labels in a row": (
        "Label each as fruit or tool: pear, saw, plum, drill", "fruit, tool, fruit, tool",
        ["1. Pear: fruit\n2. Saw: tool\n3. Plum: fruit\n4. Drill: tool"], ["tool, fruit, fruit, tool"],
    ),
    "another pick": (
        "Recommend a novel for a long flight.", "Try **Dune** by Frank Herbert, from 1965.",
        ["Try **Emma** by Jane Austen, from 1815."], ["Try **Dune** by Frank Herbert, from 1984."],
    ),
    "a name for a pet": ("Suggest a name for my cat.", "How about this: Pepper.", ["Miso would suit a cat."], []),
    "invented sources": (
        "Give me two papers on desk plants.", "1. Halden, Green Desks\n2. Orsk, Leaf Focus", [], ["1. Brill, Office Ferns\n2. Tamm, Quiet Moss"],
    ),
    "an example": (
        "Explain interest.", "Interest is the price of a loan. For example, a loan of $100 costs $5 a year.",
        ["Interest is the price of a loan. For example, a loan of $2,000 costs $80 a year."], [],
    ),
    "a placeholder": (
        "Explain how the key is set.", "It is read at the start. Put the key in `your_config.yml` before you begin.",
        ["It is read at the start. Put the key in `settings.yml` before you begin."], [],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_what_agrees_passes_and_a_rival_is_stopped(name):
    question, answer, same, different = CASES[name]
    scores = {r: score([r] * 4, answer=answer, question=question) for r in same + different}
    assert [reply for reply, each in scores.items() if each.uncertainty <= THRESHOLD] == same


ROWS = {
    "table": lambda rows: (
        "| Seat | Guest |\n|---|---|\n" + "\n".join(f"| {k} | {v} |" for k, v in rows)
    ),
    "list": lambda rows: "\n".join(f"- {key}: {value}" for key, value in rows),
    "json": lambda rows: json.dumps(dict(rows)),
}


@pytest.mark.parametrize("form", ROWS)
@given(st.permutations(["Abel", "Brook", "Cyrus", "Dana", "Egon"]), st.integers(0, 3), st.randoms())
def test_rows_are_matched_by_key_and_only_the_changed_ones_are_doubtful(form, guests, at, rng):
    rows = [*zip(range(11, 16), guests, strict=True)]
    swapped = [*rows]
    swapped[at : at + 2] = (rows[at][0], guests[at + 1]), (rows[at + 1][0], guests[at])

    def against(other):
        samples = [ROWS[form](rng.sample(other, 5)) for _ in range(4)]
        return doubtful(score(samples, answer=ROWS[form](rows), question="List who sits where."))

    assert against(rows) == []
    assert [guest in text for guest, text in zip(guests[at:], against(swapped), strict=False)] == [
        True,
        True,
    ]


@pytest.mark.parametrize("size", [6, 120])
@pytest.mark.parametrize(
    "form", [json.dumps, lambda ls: "\n".join(f"{n}. {x}" for n, x in enumerate(ls, 1))]
)
def test_each_label_of_a_batch_counts_in_its_place(form, size):
    labels = random.Random(size).choices(["billing", "shipping", "account"], k=size)
    other = [*labels[:3], "shipping" if labels[3] == "account" else "account", *labels[4:]]
    answer = form(labels)
    result = score([form(other)] * 4, answer=answer, question="Sort these tickets.")
    (claim,) = [each for each in result.claims if each.reason]
    assert sum(answer[: claim.start].count(label) for label in set(labels)) == 3
    assert not doubtful(score([answer] * 4, answer=answer, question="Sort these tickets."))


json_values = st.recursive(
    st.integers() | st.booleans() | st.sampled_from(["oslo", 'a "b", c']),
    lambda inner: st.dictionaries(st.sampled_from(["a", "b/c", "~d", "é"]), inner, min_size=1),
    max_leaves=6,
)


@given(
    st.dictionaries(st.sampled_from("xyz"), json_values, min_size=1),
    st.sampled_from([None, 2]),
    st.sampled_from(["{}", "Here:\n```json\n{}\n```", "<think>{{}}</think> {}"]),
)
def test_a_json_value_has_its_pointer_and_its_offsets(data, indent, frame):
    answer = frame.format(json.dumps(data, indent=indent))
    claims = score([answer] * 2, answer=answer).claims
    assert claims
    for claim in claims:
        value = data
        for key in claim.path.split("/")[1:]:
            value = value[key.replace("~1", "/").replace("~0", "~")]
        assert json.loads(answer[claim.start : claim.end]) == value


def test_a_tool_call_and_each_of_its_arguments_is_a_claim():
    answer, other = (
        tool_calls_text([ToolCall("refund", {"order": "A7", "sum": n})]) for n in (40, 90)
    )
    claims = score([other] * 2, answer=answer).claims
    assert [(c.tool, c.path, c.start, c.reason, c.rivals) for c in claims] == [
        ("refund", None, None, None, ()),
        ("refund", "/order", None, None, ()),
        ("refund", "/sum", None, "conflict", ("90",)),
    ]


def test_the_papers_methods_have_no_claims():
    assert score(["a", "b"], answer="a", method="rds").claims is None


def test_sentences_are_a_view_of_the_claims():
    answer = GUIDE.replace("10 frames", "14 frames")
    claims = {
        c.text: c.uncertainty for c in score(OTHER_GUIDES, answer=answer, question=QUESTION).claims
    }
    sentences = score_sentences(answer, OTHER_GUIDES, question=QUESTION)
    assert {each.text: each.uncertainty for each in sentences if each.text in claims} == claims
    assert {each.uncertainty for each in sentences if each.text not in claims} == {0}
    items = ["A standard box holds 14 frames. Wear a veil.", "", "Thanks!"]
    found = score_sentences(items, OTHER_GUIDES, question=QUESTION)
    assert [(each.text, each.uncertainty > THRESHOLD) for each in found] == [
        *zip(items, (True, False, False), strict=True)
    ]


@pytest.mark.parametrize("broken", ["text.sentences.read_terms", "claim_rows.conflicts_with"])
def test_only_identical_text_agrees_with_a_claim_that_a_reader_fails_on(broken, monkeypatch):
    module, name = f"rds_guard.scoring.{broken}".rsplit(".", 1)
    works = getattr(__import__(module, fromlist=[name]), name)

    def fails_on_frames(given, *rest):
        text = given if isinstance(given, str) else given.places[0].sentence.text
        return 1 / 0 if "10 frames" in text and "Hive" in text else works(given, *rest)

    monkeypatch.setattr(f"{module}.{name}", fails_on_frames)
    result = score(OTHER_GUIDES, answer=GUIDE, question=QUESTION)
    assert doubtful(result) == ["**Hive:** A standard box holds 10 frames [1]."]
    assert (result.unread, result.uncertainty) == (1, pytest.approx(2 / 3))


MARKUP = [
    "\n", "\n\n", "\r\n", "\r", "- ", "1. ", "  ", "> ", "## ", "**", "| a | b |\n", "|---|---|\n", "```", "```py\n",
    "~~~\n", "---", "===", "word", "Oslo", "12", ". ", ": ", "\t", "\x0c", "\u2028", "\x00", "<think>", "</think>",
]  # fmt: skip


@given(st.lists(st.sampled_from(MARKUP), max_size=20).map("".join))
def test_blocks_are_in_order_and_lose_no_word(text):
    spans = [block[:2] for block in read_blocks(text)]
    edges = [edge for span in spans for edge in span]
    assert edges == sorted(edges)
    assert all(0 <= start < end <= len(text) for start, end in spans)
    if "think>" not in text and "```" not in text and "~~~" not in text:
        assert sum(text[start:end].count("Oslo") for start, end in spans) == text.count("Oslo")


QUESTIONS = [
    "Which is longer, 1 mile of road or 1 kilometre of track?", "Is it 3 or 4 pm?",
    "Of Ann, Bo and Cy, who is older than Di?", "Classify each: tea, saw, 5", QUESTION, "",
]  # fmt: skip


@given(st.sampled_from(QUESTIONS), st.data())
def test_replies_made_of_the_questions_own_words_are_read(question, data):
    words = [
        *question.rstrip("?").split(),
        "is",
        "not",
        "than",
        "**",
        "\n- ",
        ".",
        ",",
        "|",
        "2",
        "`a=1`",
    ]
    texts = st.lists(st.sampled_from(words), max_size=12).map(" ".join)
    answer, other = data.draw(texts), data.draw(texts)
    result = score([other, answer], answer=answer, question=question)
    assert not result.unread
    assert all(claim.text == answer[claim.start : claim.end] for claim in result.claims)
    assert all((claim.uncertainty > THRESHOLD) == bool(claim.reason) for claim in result.claims)
    itself = score([answer] * 2, answer=answer, question=question)
    assert (itself.uncertainty, itself.unread) == (itself.answer_declined, 0)


def test_a_comparison_in_the_questions_own_words_agrees_with_itself():
    answer = "1 mile of road is longer than 1 kilometre of track."
    result = score([answer] * 2, answer=answer, question=QUESTIONS[0])
    assert (result.uncertainty, result.unread) == (0, 0)


def test_other_facts_are_no_conflict_but_another_figure_is():
    question = "Give me three facts about the Forth Bridge."
    answer = "1. It is a railway bridge.\n2. It opened in {}.\n3. It is painted red."
    samples = [
        "- It opened in 1890.\n- It carries a railway.\n- It is a cantilever design.",
        "1. It is painted red.\n2. It is made of steel.\n3. The bridge opened in 1890.",
    ] * 2
    right, wrong = (
        score(samples, answer=answer.format(y), question=question) for y in (1890, 1902)
    )
    assert right.uncertainty < 0.45
    assert [claim.text for claim in wrong.claims if claim.reason] == ["It opened in 1902."]


ADVICE = "Rinse the rice until the water is clear. Simmer it for {} minutes. Then let it rest."
TRIP = "Start at the castle. Walk along {} for lunch. End the day at the harbour."
CAVEAT = (
    "I can't give you a diagnosis. Most lumps are harmless. A cyst moves under the skin. A swollen "
    "node follows an infection. A hernia grows when you cough. Warm compresses can ease it. Avoid "
    "squeezing it. Note its size each day. See a doctor if it lasts {} weeks."
)


@pytest.mark.parametrize(
    ("question", "form", "said", "agrees", "rival"),
    [
        ("How do I cook rice?", ADVICE, "12-15", "10-15", "20-25"),
        ("Plan my day there.", TRIP, "Kokusaidori Street", "Kokusai Dori (International Street)", "Heiwa Street"),
        ("I found a lump and I'm scared.", CAVEAT, "2", "two", "6"),
        ("What are the parts of GDP?", "- Consumption\n- Investment\n- {}\n- Net exports", "Government purchases", "Government spending", "Foreign purchases"),
    ],
)  # fmt: skip
def test_another_form_of_a_claim_passes_and_a_rival_is_stopped(question, form, said, agrees, rival):
    found = [
        score([form.format(each)] * 4, answer=form.format(said), question=question).uncertainty
        for each in (agrees, rival)
    ]
    assert found[0] <= THRESHOLD < found[1]


AROUND = (
    "Here is some background on the topic.\n\n{}\n\n"
    + "- Plan ahead, and leave yourself enough time.\n- Check the details before you start.\n" * 6
)


@pytest.mark.parametrize(
    ("said", "usual", "is_doubted"),
    [
        ("The reason you can't hear it is not the distance.", "The reason you can't hear it is the distance.", True),
        ("To copy a whole folder, you can not use `cp --recursive` on it.", "To copy the entire folder, you can use `cp --recursive` on it.", True),
        ("After a click on the page, the handler is not called.", "After any click on the page, the handler is called.", True),
        ("The cafe has no terrace or parking.", "The cafe has no terrace and no parking.", False),
        ("The cafe has no terrace and does not offer parking.", "Terrace and parking are not on offer at the cafe.", False),
        ("One guest noted that the food was overpriced.", "One guest said that the food was overpriced.", False),
    ],
)  # fmt: skip
def test_a_side_claims_denial_is_found_by_what_it_bears_on(said, usual, is_doubted):
    found = score([AROUND.format(usual)] * 4, answer=AROUND.format(said), question="Tell me more.")
    assert [claim.text for claim in found.claims if claim.reason] == [said] * is_doubted


def test_a_figure_that_belongs_to_no_pick_is_checked_in_a_list_of_picks():
    said, usual = (f"Most babies are ready for solids at {age} months." for age in (12, 6))
    question = "Suggest some first foods for a baby."
    found = score([AROUND.format(usual)] * 4, answer=AROUND.format(said), question=question)
    assert [claim.text for claim in found.claims if claim.reason] == [said]
