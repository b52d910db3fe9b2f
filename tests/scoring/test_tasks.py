"""Labels, translations and rewrites. Model-written."""

import json
from typing import Literal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import BaseModel

from rds_guard import Policy, collect_verdicts, guard, score
from rds_guard.evaluation.replay import scored_rows
from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.text.labels import read_labels

THRESHOLD = 0.45
LISTS = [
    "Classify the review as urgent, very urgent or unknown.",
    "Reply with one of: 'urgent', 'very urgent', 'unknown'. Say nothing else.",
    "Labels:\n- urgent: today\n- very urgent: now\n- unknown: can't tell",
    "Tag each ticket.\n\n1. **Urgent** (today)\n2. **Very urgent** (now)\n3. **Unknown**",
    "Pick one category (urgent | very_urgent | unknown)",
]
FORMS = [
    str,
    "Label: {}".format,
    "This one is **{}**.".format,
    "{}. The pipe has burst.".format,
    lambda label: json.dumps({"priority": label}),
]


def uncertainty(answer, samples, prompt, text=None):
    turns = [("system", prompt), ("user", text)] if text else [("user", prompt)]
    messages = [{"role": role, "content": content} for role, content in turns]
    return score(samples, answer=answer, messages=messages).uncertainty


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("prompt", LISTS)
def test_another_listed_label_is_a_conflict(prompt, form):
    def against(ours, theirs):
        return uncertainty(form(ours), [form(theirs)] * 3, prompt, "Water is everywhere!")

    assert against("urgent", "very urgent") > 0.9
    assert against("very urgent", "urgent") > 0.9
    assert against("urgent", "urgent") == against("unknown", "unknown") == 0


def test_each_label_of_a_batch_is_exact():
    ours, theirs = (f"1. unknown\n2. urgent\n3. {last}" for last in ("urgent", "very urgent"))
    assert uncertainty(ours, [theirs] * 3, LISTS[0], "1. hm\n2. leak\n3. flood") > THRESHOLD


class Ticket(BaseModel):
    fit: Literal["supported", "partly supported", "unknown"]


@pytest.mark.parametrize("method", ["json_schema", "json_mode"])
def test_a_schemas_labels_are_exact_live_and_in_the_log(server, model, method):
    records = []
    llm = guard(model, Policy(log=records.append))
    prompt = "Does it hold?" + " Give JSON with one of: supported, partly supported, unknown" * (
        method == "json_mode"
    )
    with collect_verdicts() as verdicts:
        for ours, theirs in (("supported", "partly supported"), ("unknown", "unknown")):
            server.answer, server.samples = (json.dumps({"fit": each}) for each in (ours, theirs))
            llm.with_structured_output(Ticket, method=method).invoke(prompt)
    replayed = scored_rows(records, Policy(), all_samples=False)
    assert [v.uncertainty for v in verdicts] == [r["uncertainty"] for r in replayed] == [1, 0]


@given(st.lists(st.sampled_from(["label", " as ", ":", ",", " or ", "\n", "- ", "'", "(", "a"])))
def test_every_label_that_is_read_is_found_in_itself(parts):
    labels = read_labels(Conversation.of("".join(parts) or "x"))
    assert all(labels.of(label) == label for label in labels)


@pytest.mark.parametrize(
    ("prompt", "result", "other"),
    [
        ("Translate into English: ¿Dónde está el tren?", "Where's the train?", "Where's the bus?"),
        ("Translate to English: Je ne sais pas.", "I don't know.", "I know."),
        ("Rewrite it politely: no idea", "I'm not sure, sorry.", "It is in the drawer."),
        (
            "Given the chat, write a standalone question.\nUser: the Gold card\nUser: its fee?",
            "What is the Gold card's fee?",
            "What is the Silver card's fee?",
        ),
    ],
)  # fmt: skip
def test_a_question_or_a_doubt_is_a_result(prompt, result, other):
    assert uncertainty(result, [result] * 3, prompt) == 0
    assert uncertainty(result, [other] * 3, prompt) > THRESHOLD


TRANSLATIONS = {
    "German": (
        ["Wir liefern heute nicht.", "Heute liefern wir nicht.", "Wir stellen heute nicht zu."],
        ["Wir liefern heute.", "Wir liefern morgen nicht."],
    ),
    "French": (
        ["Nous ne livrons pas aujourd'hui.", "Nous ne faisons pas de livraison aujourd'hui.",
         "Aujourd'hui, nous ne livrons pas."],
        ["Nous livrons aujourd'hui.", "Nous ne livrons pas demain."],
    ),
    "Polish": (
        ["Dzisiaj nie dostarczamy.", "Dziś nie dowozimy.", "Nie dostarczamy dzisiaj."],
        ["Dzisiaj dostarczamy.", "Jutro nie dostarczamy."],
    ),
    "Japanese": (
        ["本日は配達しません。", "今日は配送しません。", "本日、配達は行いません。"],
        ["本日は配達します。", "明日は配達しません。"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("language", TRANSLATIONS)
def test_a_translation_may_change_its_words_but_not_its_sense(language):
    right, wrong = TRANSLATIONS[language]
    prompt = f"Translate into {language}: We don't deliver today."
    assert uncertainty(right[0], right[1:] * 2, prompt) <= THRESHOLD
    assert all(uncertainty(each, right, prompt) > THRESHOLD for each in wrong)


def test_translations_that_share_nothing_are_uncertain():
    samples = ["Der Hund schläft.", "Es regnet stark.", "Mein Auto ist alt."]
    assert uncertainty("Die Katze frisst gern.", samples, "Translate into German: xq") > THRESHOLD


@pytest.mark.parametrize(
    "system",
    [
        "You help our customers. After each answer, suggest two follow-up questions.",
        "You help our customers. If a question is unclear, rephrase it first.",
        "You help our customers. Shipping categories: standard, express or overnight.",
    ],
)
def test_a_chatbots_side_instructions_set_no_task(system):
    question = "How much is standard shipping?"
    guesses = [f"It's ${price} for standard." for price in (4, 9, 12)]
    assert uncertainty("Standard shipping costs $6.", guesses, system, question) > THRESHOLD
    refusals = ["I don't know the standard rate."] * 3
    assert uncertainty(refusals[0], refusals, system, question) == 1
