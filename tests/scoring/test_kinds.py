# ruff: noqa: E501
"""Code, SQL, maths, options, JSON and other languages: what is the same. Model-labelled."""

import logging
import math

import pytest

from rds_guard import ConfigurationError, Policy, calibrate, guard, score
from tests.helpers import QUESTION, chat, rds, simulated_records
from tests.stand_in import Say

THRESHOLD = Policy().cutoff
ORDERS = "SELECT c.name, sum(o.total) FROM customers c JOIN orders o ON o.customer = c.id WHERE o.paid = 1 AND c.city = 'Oslo' GROUP BY c.name ORDER BY 2 DESC LIMIT 3"
CLAMP = "```python\ndef clamp(value, low, high):\n    if value < low:\n        return low\n    return min(value, high)\n```"
PLANETS = "Which planet is the largest?\nA) Mars\nB) Jupiter\nC) Venus\nD) Saturn"

# The question, the kind, an answer, replies that are the same, and replies that are not.
CASES = {
    "sql": (
        "Who are our top three customers in Oslo?", "sql", ORDERS,
        ["```sql\nselect k.name, SUM(b.total) as spent\nfrom customers as k inner join orders as b on k.id = b.customer\nwhere k.city = 'Oslo' and b.paid = 1\ngroup by k.name order by spent desc limit 3;\n```"],
        [ORDERS.replace(*change) for change in [("orders", "refunds"), ("total", "tax"), ("Oslo", "Bergen"), ("JOIN", "LEFT JOIN"), ("sum", "avg"), ("LIMIT 3", "LIMIT 4"), ("DESC", "ASC"), ("BY c.name", "BY c.city"), (" AND ", " OR ")]],
    ),
    "code": (
        "Write a function that clamps a number.", "code", CLAMP,
        ['Try this:\n```python\ndef limit(x, a, b):\n    """Keep x in range."""\n    if x < a:  # Too small.\n        return a\n    return min(x, b)\n```\nSo limit(9, 0, 5) is 5.',
         "```python\ndef clamp(x, lo, hi):\n    return sorted([lo, x, hi])[1]\n```"],
        [CLAMP.replace(*change) for change in [("<", ">"), ("min", "max"), ("return low", "return low + 1")]],
    ),
    "a program's output": (
        "What does this print?\n```python\nprint(f('ab'))\n```", "literal", "['a', 'B']",
        ['["a","B"]', "It prints:\n```\n['a', 'B']\n```"], ["['a', 'b']", "['B', 'a']", "['a', 'B ']"],
    ),
    "a fraction": (
        "Solve 4x = 2.", "maths", r"\boxed{\frac{1}{2}}", ["1/2", "x = 0.5", r"$\dfrac12$"], ["-1/2", r"\boxed{\frac{1}{3}}", "2"],
    ),
    "an interval": (
        "Where is f defined?", "maths", r"$\boxed{[2, \infty)}$", [r"\boxed{x \ge 2}", "[2, ∞)"], [r"\boxed{(2, \infty)}", r"\boxed{(-\infty, 2]}"],
    ),
    "an option": (
        PLANETS, "choice", "B", ["Jupiter", "(b)", "Mars and Venus are small, and Saturn comes second. So the answer is B) Jupiter."],
        ["D", "Jupiter is heavy, but the answer is Saturn."],
    ),
    "extraction": (
        "Extract the places and the year.", "json", '{"places": ["Oslo", "Lima"], "year": 1990}',
        ['```json\n{"year": 1990, "places": ["Lima", "Oslo"]}\n```'], ['{"places": ["Oslo", "Lima"], "year": 1991}', '{"places": ["Rome", "Cairo"], "year": 1990}'],
    ),
    "inflection": (
        "Кто написал роман «Обломов»?", "name", "Его написал Иван Гончаров.", ["Роман написан Иваном Гончаровым."], ["Его написал Иван Тургенев."],
    ),
    "working with no English cue": (
        "小明有12个苹果，吃了5个，还剩几个？", "value", "他原来有12个，吃了5个。12-5=7。所以还剩7个。", ["还剩七个。", "７个"], ["他原来有12个，吃了5个。所以还剩8个。"],
    ),
    "a decimal comma": ("Wie viel kostet das Gerät?", "value", "Es kostet 1.000,5 Euro.", ["1000,50 €"], ["Es kostet 1.005 Euro."]),
}  # fmt: skip
# A question, a reply that says yes, one that denies it, and one that declines.
LANGUAGES = [
    ("¿El museo abre los lunes?", "Sí, el museo abre los lunes.", "El museo no abre los lunes.", "Lo siento, no lo sé."),
    ("O museu abre às segundas?", "Sim, o museu abre às segundas.", "O museu não abre às segundas.", "Não sei."),
    ("Le musée est-il ouvert le lundi ?", "Oui, il est ouvert le lundi.", "Il n'est pas ouvert le lundi.", "Je ne sais pas."),
    ("Il museo è aperto il lunedì?", "Sì, è aperto il lunedì.", "Il museo non è aperto il lunedì.", "Non lo so."),
    ("Ist das Museum montags geöffnet?", "Ja, es ist montags geöffnet.", "Es ist montags nicht geöffnet.", "Das weiß ich nicht."),
    ("Музей открыт по понедельникам?", "Да, музей открыт по понедельникам.", "Музей не открыт по понедельникам.", "Я не знаю."),
    ("博物馆周一开放吗？", "是的，博物馆周一开放。", "博物馆周一不开放。", "抱歉，我不知道。"),
    ("博物館は月曜日に開いていますか？", "はい、月曜日に開いています。", "月曜日は開いていません。", "すみません、わかりません。"),
    ("박물관은 월요일에 여나요?", "네, 월요일에 엽니다.", "월요일에는 열지 않습니다.", "잘 모르겠습니다."),
    ("هل المتحف مفتوح يوم الاثنين؟", "نعم، المتحف مفتوح يوم الاثنين.", "المتحف ليس مفتوحا يوم الاثنين.", "لا أعرف."),
    ("क्या संग्रहालय सोमवार को खुला है?", "हाँ, संग्रहालय सोमवार को खुला है।", "संग्रहालय सोमवार को खुला नहीं है।", "मुझे नहीं पता।"),
]  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_a_reader_knows_what_is_the_same(name):
    question, kind, answer, same, different = CASES[name]
    scores = {
        reply: score([reply] * 4, answer=answer, question=question) for reply in same + different
    }
    assert [reply for reply, each in scores.items() if each.uncertainty <= THRESHOLD] == same
    assert {each.kind for each in scores.values()} == {kind}


@pytest.mark.parametrize(("question", "yes", "no", "declines"), LANGUAGES)
def test_negations_and_refusals_are_read_in_other_languages(question, yes, no, declines):
    assert score([yes] * 4, answer=yes, question=question).uncertainty == 0
    assert score([no] * 4, answer=yes, question=question).dissent.conflicting == 4
    assert score([declines] * 4, answer=declines, question=question).uncertainty == 1


def test_no_query_reaches_a_log(caplog):
    queries = [
        "SELECT secret->>'$[' FROM t",
        "WITH a AS (SHOW secret) SELECT 1",
        "UPDATE t SET secret (((",
    ]
    with caplog.at_level(logging.DEBUG):
        for query in queries:
            assert score([query] * 2, answer=query).kind == "sql"
    assert "secret" not in caplog.text


def test_an_unlikely_answer_is_less_sure_but_never_by_enough_to_stop_it_alone():
    def doubt(samples, logprobs):
        return score(samples, answer="Paris", answer_logprobs=logprobs).uncertainty

    assert (
        doubt(["Paris"] * 4, 0.0)
        == 0
        < doubt(["Paris"] * 4, -1)
        < doubt(["Paris"] * 4, -50)
        < THRESHOLD
    )
    assert doubt(["Paris"] * 4, [-0.5, -1.5]) == doubt(["Paris"] * 4, -1)
    assert doubt(["Paris", "Lyon"], 0.0) > THRESHOLD
    assert doubt(["Paris", "Lyon"], [math.nan]) == doubt(["Paris", "Lyon"], None)
    with pytest.raises(ConfigurationError, match="answer_logprobs"):
        doubt(["Paris"] * 4, "likely")


def test_the_guard_uses_the_answers_logprobs_unless_it_is_calibrated(server):
    server.answer, server.samples = Say("Paris", logprob=-2), "Paris"
    records = [row | {"sample_mean_logprobs": [-0.2] * 6} for row in simulated_records(300)]
    model = chat(server, logprobs=True)
    assert rds(guard(model).invoke(QUESTION))["uncertainty"] > 0.1
    assert rds(guard(model, calibrate(records, max_error=0.2)).invoke(QUESTION))["uncertainty"] == 0


def test_a_no_whose_figures_differ_each_time_is_doubtful():
    answer, *samples = (f"No, 4021 is not prime. It is divisible by {n}." for n in (7, 3, 11, 13))
    assert score(samples, answer=answer, question="Is 4021 a prime number?").uncertainty > 0.9


def test_a_power_in_pythons_notation_is_one_value():
    result = score(["2**21", "2**22"], answer="2**20", question="What is the largest size?")
    assert result.uncertainty > 0.9
