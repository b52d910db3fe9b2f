# ruff: noqa: E501
"""A sample agrees with the answer, is silent on it, or conflicts with it. Model-labelled."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import ConfigurationError, Policy, score

THRESHOLD = Policy().cutoff
NOTES = "Notes: A day pass is $18 and a month pass is $60. Lockers are free. We close at 9 pm."


def turns(*texts, system=None):
    roles = ["user", "assistant"] * len(texts)
    said = [{"role": role, "content": text} for role, text in zip(roles, texts, strict=False)]
    return [{"role": "system", "content": system}] * bool(system) + said


def fenced(language, code):
    return f"Here it is:\n\n```{language}\n{code}\n```"


# The conversation, the kind, an answer, a reply that agrees, and a rival with its kind of point.
CASES = {
    "after a pleasantry": (
        turns("Who composed The Planets?"), "name", "Good question! It was Gustav Holst, in 1916.",
        "Holst wrote it. He taught in London for years.", "Good question! It was Elgar.", "name",
    ),
    "in bold, with the rival as an aside": (
        turns("What is the capital of Canada?"), "name", "Toronto is larger, but it's **Ottawa**.",
        "Ottawa, in Ontario.", "It's **Toronto**, not Ottawa.", "name",
    ),
    "in the last line": (
        turns("How many legs do 3 spiders have?"), "value",
        "A spider has 8 legs.\nThere are 3.\nSo they have 24 legs.", "24",
        "A spider has 6 legs.\nThere are 3.\nSo they have 18 legs.", "value",
    ),
    "one calculation": (
        turns("What's 15% of 80?"), "value", "Multiply by 0.15.\n\n80 * 0.15 = 12",
        "It is 15/100 * 80 = 12.", "Multiply by 0.15.\n\n80 * 0.15 = 14", "value",
    ),
    "implied": (
        turns("Do antibiotics cure flu?"), "yes_no", "Antibiotics only work on bacteria.",
        "No. Flu is a virus.", "Yes, within a week.", "polarity",
    ),
    "a follow-up": (
        turns("How many staff had Norvik in 2021?", "It had 410.", "and in 2019?"), "value",
        "Against 410 in 2021, it had 350 in 2019.", "350, so it has grown since.",
        "Against 410 in 2021, it had 290 in 2019.", "value",
    ),
    "quoted from a passage": (
        turns("How much is a day pass?", system=NOTES), "value", "It's $18, and lockers are free.",
        "Eighteen dollars. A month is $60.", "It's $60, and lockers are free.", "value",
    ),
    "a choice": (
        turns("Is a bat a bird or a mammal?"), "choice", "A bat is a mammal, not a bird.",
        "Mammal.", "It is a bird rather than a mammal.", "name",
    ),
    "a list": (
        turns("Name the three Benelux countries."), "list", "- Belgium\n- Netherlands\n- Luxembourg",
        "Luxembourg, Belgium and the Netherlands.", "- Belgium\n- Denmark\n- Luxembourg", "item",
    ),
    "steps": (
        turns("How do I swap the fuse?"), "steps",
        "1. Unplug the lamp.\n2. Open the plug.\n3. Fit a new fuse.",
        "1. Unplug the lamp first.\n2. Open the plug casing.\n3. Fit a new fuse.\n4. Test it.",
        "1. Open the plug.\n2. Fit a new fuse.\n3. Unplug the lamp.", "order",
    ),
    "a menu": (
        turns("How do I mute it?"), "steps", "Open **Settings**, then tap **Sounds**.",
        "Go to Settings > Sounds.", "Go to Profile > Alerts.", "statement",
    ),
    "a command": (
        turns("How do I make run.sh executable?"), "steps", "Run `chmod 755 run.sh`.",
        "```sh\nchmod 755 ./run.sh\n```", "Run `chmod 644 run.sh`.", "step",
    ),
    "code": (
        turns("Python function for the area of a rectangle"), "code",
        fenced("python", "def area(w, h):\n    return w * h"),
        fenced("python", 'def size(a: int, b: int):\n    """Area."""\n    return a * b\n\nsize(2, 3)'),
        fenced("python", "def area(w, h):\n    return w + h"), "detail of the code",
    ),
    "configuration": (
        turns("CSS to lay the cards out in a row"), "code",
        fenced("css", ".cards {\n  display: flex;\n  flex-direction: row;\n  gap: 8px;\n}"),
        fenced("css", ".cards { gap: 8px; display: flex; flex-direction: row }"),
        fenced("css", ".cards {\n  display: flex;\n  flex-direction: column;\n  gap: 8px;\n}"), "detail of the code",
    ),
    "sql": (
        turns("Names of adults"), "sql", "SELECT name FROM people WHERE age >= 18",
        fenced("sql", "select p.name as who from people p where 18 <= p.age;"),
        "SELECT name FROM people WHERE age > 18", "clause of the query",
    ),
    "another language": (
        turns("Какой город — столица Италии?"), "name", "Столица Италии — **Рим**.",
        "Это Рим, древний город на Тибре.", "Столица Италии — **Милан**.", "name",
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_a_difference_passes_and_a_rival_is_stopped(case):
    messages, kind, answer, same, rival, point = CASES[case]
    agreed = score([same] * 4, answer=answer, messages=messages)
    assert (agreed.kind, agreed.dissent.conflicting) == (kind, 0)
    assert agreed.uncertainty <= THRESHOLD
    split = score([same, rival, rival, rival], answer=answer, messages=messages)
    assert (split.dissent.conflicting, split.dissent.point) == (3, point)
    assert split.uncertainty > THRESHOLD


@pytest.mark.parametrize(
    ("question", "answer", "rival"),
    [
        ("How do I rewire it?", "Open the box, then cut the power.", "Cut the power, then open the box."),
        ("How do I mix it?", "Pour the oil in, then add egg.", "Pour the egg in, then add oil."),
        ("Rank by age: Ann, Bo, Cy", "1. Ann\n2. Bo\n3. Cy", "1. Bo\n2. Ann\n3. Cy"),
        ("How much do I take?", "Take 20 mg once a day.", "Take 20 mg twice a day."),
        ("When was it made, and of what?", "In 1902, and it is cast from bronze.", "In 1902, and it is cast from concrete."),
        ("When is the call?", "It's at 4 pm CET.", "It's at 4 pm GMT."),
        ("What is Nigeria's capital?", "Lagos.", "Many assume it's Lagos, but the capital is Abuja."),
    ],
)  # fmt: skip
def test_a_point_in_common_hides_no_rival(question, answer, rival):
    assert score([rival] * 4, answer=answer, question=question).dissent.conflicting == 4


def test_silence_on_the_main_point_is_doubt_but_no_conflict():
    question, answer = "When did the mill open?", "The mill opened in 1901, and made paper."
    silent = "The mill stood by the river and employed much of the town."
    result = score([silent] * 4, answer=answer, question=question)
    assert (result.dissent.silent, result.dissent.conflicting) == (4, 0)
    assert result.uncertainty > THRESHOLD
    assert score(["In 1901."] * 4, answer=answer, question=question).uncertainty <= THRESHOLD


@pytest.mark.parametrize(
    "guess", ["I'm not sure, but probably 1887.", "The text doesn't say, but it was 1887."]
)
def test_a_guess_is_never_sure_of_itself(guess):
    assert score([guess] * 10, answer=guess, question="When?").uncertainty > THRESHOLD


def test_courtesies_agree_where_nothing_was_asked():
    replies = ["No problem, happy to assist!", "You're welcome.", "Anytime! Anything else?"]
    assert score(replies, answer=replies[0], question="thanks").uncertainty == 0
    assert score(replies[1:], answer=replies[0], question="Who won?").uncertainty > THRESHOLD


def test_an_invented_library_is_stopped():
    calls = ["Client().send(note)", "connect().push(note)", "Session().mail.post(note)"]
    answer, *others = (fenced("python", f"import zephyrly\nzephyrly.{call}") for call in calls)
    assert score(others, answer=answer, question="Send it with Zephyrly").dissent.conflicting == 2


def test_a_program_past_the_limit_is_still_compared():
    start = "x = 1\n" * 4000
    answer, same, other = (fenced("python", start + end) for end in ("y = 2", "y = 2\n", "y = 3"))
    assert score([same] * 2, answer=answer).uncertainty == 0
    assert score([other] * 2, answer=answer).uncertainty == 1
    assert score([fenced("python", "x" * 20_000)] * 2).uncertainty == 0


@pytest.mark.parametrize("messages", ["hi", [{"content": "hi"}], [("user", "hi")]])
def test_messages_of_another_shape_are_refused(messages):
    with pytest.raises(ConfigurationError, match=r"^messages.*role"):
        score(["a", "b"], messages=messages)


PIECES = [
    "\n- ", "\n1. ", "\n2. ", "**", "*", "`", "```", "```python\n", "```sql\n", "\n", " ", ", ", ": ",
    "(", ")", ".", "?", "'", "-", "=", "and ", "or ", "not ", "Yes", "No", "Paris", "van", "O'", "A",
    "3", "1e99", "0/0", "$", "%", "km", "May 4", "13/13/13", "25:61", "half", "a", "SELECT ", " FROM t",
    " WHERE ", " GROUP BY 9", " IN (", "def f(x):", "return x", "git ", "--", "東", "😀", "\x02", "\x04",
    "I don't know", "The answer is ", "So ",
]  # fmt: skip
texts = st.lists(st.sampled_from(PIECES), max_size=14).map("".join)
questions = texts | st.sampled_from([case[0][-1]["content"] for case in CASES.values()])


@given(st.lists(texts, min_size=2, max_size=4), texts, questions)
def test_any_text_is_read_by_any_reader(samples, answer, question):
    result = score(samples, answer=answer, question=question)
    assert 0 <= result.uncertainty <= 1
    assert not result.unread
    assert result.dissent.conflicting + result.dissent.silent + result.declined <= len(samples)


@given(texts.filter(lambda text: "know" not in text), questions)
def test_a_reply_that_answers_agrees_with_itself(reply, question):
    result = score([reply] * 3, answer=reply, question=question)
    assert result.uncertainty == result.answer_declined


@given(st.permutations(["Mars", "Venus", "Saturn", "Neptune"]), st.sampled_from(["\n- ", ", "]))
def test_a_list_is_a_set(order, joint):
    listed = joint.lstrip(", ") + joint.join(order)
    result = score([listed] * 2, answer="Mars, Venus, Saturn and Neptune", question="List them.")
    assert result.uncertainty <= THRESHOLD


@given(st.permutations(["a > 1", "b = '7'", "c IS NULL"]), st.sampled_from([str.upper, str.lower]))
def test_sql_is_the_same_in_any_order_and_case(conditions, case):
    query = fenced("sql", case(f"select id from t where {' and '.join(conditions)}"))
    answer = "SELECT id FROM t WHERE a > 1 AND b = '7' AND c IS NULL"
    assert score([query] * 2, answer=answer).uncertainty == 0


@given(
    st.lists(st.from_regex(r"v_[a-z]{1,6}", fullmatch=True), min_size=3, max_size=3, unique=True)
)
def test_code_is_the_same_under_any_names(names):
    source = "def {0}({1}, {2}):\n    return sorted({1})[{2} - 1]"
    renamed, answer = (fenced("python", source.format(*each)) for each in (names, "fxn"))
    assert score([renamed] * 2, answer=answer).uncertainty == 0


@pytest.mark.parametrize(
    ("fees", "is_stopped"),
    [("$900 $250 $4,000 $75", True), ("$600 $600 $600 $75", False)],
)
def test_a_side_figure_that_each_sample_makes_up_anew_is_a_guess(fees, is_stopped):
    frames = [
        "Bizet composed Carmen. He was paid {} for the score of the opera.",
        "Carmen is by Georges Bizet, a Frenchman. He was paid a fee of {} by the theatre.",
        "Georges Bizet wrote it. For that work he was paid {}.",
        "It was Bizet. He was paid {} in 1875, shortly before he died.",
    ]
    found = score(
        [*map(str.format, frames, fees.split())],
        answer="Bizet composed Carmen. He was paid $600 for Carmen, which was a lot in his day.",
        question="Who composed Carmen? Add one sentence on his fee.",
    )
    assert [claim.reason for claim in found.claims] == [None, "conflict" if is_stopped else None]
