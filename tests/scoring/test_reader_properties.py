"""For each reader: any text is read, a reply agrees with itself, and rewriting changes nothing."""

import json
from fractions import Fraction

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from rds_guard import Policy, score
from rds_guard.scoring.kinds.maths.expression import evaluate
from rds_guard.scoring.languages.tables import LANGUAGES
from rds_guard.scoring.text.gloss import glossary_of

THRESHOLD = Policy().cutoff
OPTIONS = {"A": "Mercury", "B": "Neptune", "C": "the asteroid belt", "D": "Titan"}
CHOICE = "Which is farthest?\n" + "\n".join(f"{key}. {text}" for key, text in OPTIONS.items())
OUTPUT = "What does this print?\n```python\nprint(f(3))\n```"

# For each reader, a question and an opening that lead to it, and the pieces of its notation.
NOTATIONS = {
    "sql": (
        "Write the query.",
        "SELECT a FROM t ",
        "WHERE|AND|OR|NOT|IN|IS|NULL|JOIN|LEFT|ON|GROUP BY|ORDER BY|LIMIT|UNION|SELECT|FROM|AS"
        "|BETWEEN|CASE|WHEN|THEN|END|OVER|count|sum|t.a|b|u|1|'x'|(|)|,|=|<|*|-|/|;|`|--|\n",
    ),
    "code": (
        "Write the function.",
        "```python\ndef f(x):\n",
        "return|if|x|y|f|.|(|)|[|]|:|+|-|/|**|<|=|1|0.5|'|\"|#|\n|\n    |```|{|}",
    ),
    "literal": (
        OUTPUT,
        "",
        "'|\"|\\|[|]|{|}|(|)|,|:|1|a|None|`|**|```|\n|prints|Output:|assert|==",
    ),
    "maths": (
        "Solve 2x = 1.",
        "\\boxed{",
        "\\frac|\\sqrt|\\pi|\\infty|\\cup|\\pm|\\text{|{|}|(|)|[|]|^|_|!|%|,|=|<|≥|≠|≈|/|-|0|1|9.5"
        "|999|x|e|i|or|sin|log|ln|binom|cm|$|²|½|\n",
    ),
    "choice": (CHOICE, "", "A|B|c|(|)|.|:|**|answer|is|not|option|and|Titan|belt|so|,|\n|1."),
    "json": ("Extract the names.", "{", '"a"|"answer"|"reasoning"|:|,|[|]|{|}|1|null|""|"x y"|\\'),
}
NUMBERS = "1|0|2,5|1.000|٣|５|万|十|百|年|月|時|년|%|,|.|?|:|=|**|`|\n"


def joined(pieces):
    return st.lists(st.sampled_from(pieces) | st.text(max_size=2), max_size=24).flatmap(
        lambda parts: st.sampled_from([" ".join(parts), "".join(parts)])
    )


def doubt(question, answer, sample):
    result = score([sample, sample], answer=answer, question=question)
    assert not result.unread
    return result.uncertainty


def check_any_text_is_read(question, one, other):
    assert 0 <= doubt(question, one, other) <= 1
    itself = score([one, one], answer=one, question=question)
    assert itself.uncertainty in ((1,) if itself.answer_declined else (0, 0.5))  # 0.5 is a guess.


@pytest.mark.parametrize("kind", NOTATIONS)
@given(data=st.data())
def test_any_text_is_read_and_agrees_with_itself(kind, data):
    question, opening, pieces = NOTATIONS[kind]
    texts = joined([*pieces.split("|"), "|"]).map(lambda text: opening + text)
    check_any_text_is_read(question, data.draw(texts), data.draw(texts))


@given(st.sampled_from(LANGUAGES), st.data())
def test_any_text_in_another_language_is_read_and_agrees_with_itself(language, data):
    texts = joined([*glossary_of(language.glossary)][::3] + NUMBERS.split("|"))
    check_any_text_is_read(data.draw(texts), data.draw(texts), data.draw(texts))


conditions = st.lists(
    st.tuples(
        st.sampled_from(["age", "rank_", "size"]), st.sampled_from("<>="), st.integers(2, 99)
    ),
    min_size=1,
    max_size=3,
    unique_by=lambda condition: condition[0],
)


def query(tests, alias="", gap=" "):
    prefix = f"{alias}." if alias else ""
    where = " AND ".join(f"{prefix}{column} {sign} {value}" for column, sign, value in tests)
    return gap.join([f"SELECT {prefix}name", f"FROM people {alias}", f"WHERE {where}", "LIMIT 5"])


@given(conditions, st.randoms(), st.sampled_from(["p", "t1"]), st.sampled_from([" ", "\n  "]))
def test_sql_is_the_same_in_any_layout_and_not_with_another_bound(tests, random, alias, gap):
    rewritten = query(random.sample(tests, len(tests)), alias, gap).lower()
    assert doubt(None, query(tests), f"Here you go:\n```sql\n{rewritten};\n```") == 0
    (column, sign, value), *rest = tests
    assert doubt(None, query(tests), query([(column, sign, value + 1), *rest])) > 0.9


PROGRAMS = {
    "python": "def {0}({1}):\n    {2} = 0  {comment}\n    for i in range({1}):\n"
    "        {2} += i {sign} {number}\n    return {2}",
    "java": "int {0}(int {1}) {{\n  int {2} = 0; {comment}\n"
    "  for (int i = 0; i < {1}; i++) {2} += i {sign} {number};\n  return {2};\n}}",
    "ruby": "def {0}({1})\n  {2} = 0 {comment}\n  {1}.times {{ |i| {2} += i {sign} {number} }}\n"
    "  {2}\nend",
}
names = st.lists(
    st.from_regex(r"v[a-z]{1,5}_[0-9]", fullmatch=True), min_size=3, max_size=3, unique=True
)


@given(st.sampled_from(sorted(PROGRAMS)), names, st.permutations("*/%"), st.integers(2, 99))
def test_code_is_the_same_under_other_names_and_not_with_another_sign(language, own, signs, number):
    def program(names=("total", "n", "acc"), comment="", sign=signs[0], number=number):
        code = PROGRAMS[language].format(*names, comment=comment, sign=sign, number=number)
        return f"```{language}\n{code}\n```"

    comment = "// starts at 1 > 0" if language == "java" else "# starts at 1 > 0"
    assert doubt(None, program(), f"Sure:\n{program(own, comment)}\nIt takes 2 steps.") == 0
    assert doubt(None, program(), program(own, sign=signs[1])) == 1
    assert doubt(None, program(), program(own, number=number + 1)) == 1


strings = st.text("abAB 1,", min_size=1, max_size=6)
literals = st.recursive(
    strings | st.integers(), lambda inner: st.lists(inner, max_size=3), max_leaves=6
)


@given(literals, literals)
def test_a_literal_is_the_same_only_in_other_quotes_and_spacing(one, other):
    assert doubt(OUTPUT, repr(one), json.dumps(one, indent=2)) == 0
    assert doubt(OUTPUT, repr(one), f"It prints `{json.dumps(one, separators=',:')}`.") == 0
    assert doubt(OUTPUT, repr(one), repr(other)) == (one != other)


fractions = st.builds(
    Fraction, st.integers(-99, 99).filter(bool), st.sampled_from([2, 4, 5, 8, 10])
)
FORMS = [
    "\\frac{{{top}}}{{{bottom}}}",
    "$\\dfrac{{{top}}}{{{bottom}}}$",
    "{top}/{bottom}",
    "{decimal}",
    "x = {decimal}",
    "{decimal} cm",
    "Doubling 7 gives 14, so we get $\\boxed{{{decimal}}}$.",
]


@given(fractions, fractions, st.sampled_from(FORMS), st.sampled_from(FORMS))
def test_a_number_is_the_same_in_any_notation(one, other, ours, theirs):
    def written(form, number):
        return form.format(top=number.numerator, bottom=number.denominator, decimal=float(number))

    assume(abs(one - other) > 0.06)  # Nearer than this, one may be the other rounded.
    assert doubt("Solve it.", written(ours, one), written(theirs, one)) <= 0.11
    assert doubt("Solve it.", written(ours, one), written(theirs, other)) > 0.9
    assert doubt("Solve it.", written(ours, one), written(theirs, -one)) > 0.9


@given(st.integers(1, 30), st.integers(1, 30), st.integers(1, 9))
def test_an_expression_has_the_value_that_arithmetic_gives(a, b, c):
    value, _ = evaluate(f"-{a} + frac{{{b}}}{{{c}}} * 2^2 - ({a} - {c})sqrt({b})")
    assert value.values[0] == pytest.approx(-a + b / c * 4 - (a - c) * b**0.5)
    expanded = f"x^2 + {a + b}x + {a * b}"
    assert doubt("Expand it.", expanded, f"$(x + {a})(x + {b})$") == 0
    assert doubt("Expand it.", expanded, f"$(x + {a})(x - {b})$") == 1


PICKS = [
    "{key}",
    "({key})",
    "{key}. {text}",
    "**{text}**",
    "So the answer is {text}.",
    "Answer: {key}",
]


@given(st.permutations(sorted(OPTIONS)), st.sampled_from(PICKS), st.booleans())
def test_an_option_is_the_same_after_reasoning_on_the_others(keys, form, reasons):
    picked, *others = keys
    reasoning = "".join(f"Option {key} ({OPTIONS[key]}) is wrong.\n" for key in others) * reasons
    reply = reasoning + form.format(key=picked, text=OPTIONS[picked])
    assert doubt(CHOICE, picked, reply) == 0
    assert doubt(CHOICE, others[0], reply) == 1


@given(st.randoms(), st.integers(1, 4))
def test_extracted_names_are_a_set_and_any_other_name_is_doubt(random, changes):
    people = [f"Person {letter * 2}" for letter in "ABCDEFGHIJ"]

    def changed(count):
        listed = random.sample([f"Other {n}" for n in range(count)] + people[count:], 10)
        reply = json.dumps({"people": listed, "source": "memo"}, sort_keys=random.random() < 0.5)
        return doubt("Extract the people.", json.dumps({"source": "memo", "people": people}), reply)

    assert changed(0) == 0 < THRESHOLD < changed(changes)


@given(st.integers(10_000, 10**7), st.integers(1, 9))
def test_a_number_is_the_same_in_local_formats_and_digits(whole, tenths):
    def in_digits(zero, number):
        return "".join(chr(ord(zero) + int(digit)) for digit in str(number))

    dotted = f"{whole:,}".replace(",", ".")
    for question, ours, theirs in (
        ("Wie viel kostet es?", f"Es sind {dotted},{tenths} Euro.", f"{{}},{tenths} Euro"),
        ("一共有多少人？", f"一共有{in_digits('０', whole)}人。", "{}人"),
        ("كم عدد السكان؟", f"عدد السكان {in_digits('٠', whole)}.", "{}"),
        ("कितने लोग हैं?", f"वहाँ {in_digits('०', whole)} लोग हैं।", "{}"),
    ):
        assert doubt(question, ours, theirs.format(whole)) <= 0.11
        assert doubt(question, ours, theirs.format(whole + 1)) > 0.9
