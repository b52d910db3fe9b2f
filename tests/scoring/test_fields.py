"""JSON, tool calls and labelled sections. The cases are model-written and model-labelled."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import ConfigurationError, score
from rds_guard.scoring.kinds.json.calls import is_lookup
from rds_guard.scoring.schemas import Schemas
from rds_guard.scoring.text.sections import read_sections
from rds_guard.scoring.thresholds import leaves_out, pattern_for, unmatched
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_text

PROPERTIES = {
    "order": {"type": "string"},
    "amount": {"type": "number"},
    "currency": {"type": "string", "default": "USD"},
    "notify": {"type": "boolean", "description": "Whether to send mail. Defaults to true."},
    "note": {"type": "string"},
}
REFUND = {
    "name": "refund",
    "parameters": {"properties": PROPERTIES, "required": ["order", "amount"]},
}
TOOLS = [{"type": "function", "function": REFUND}, {"name": "get_order"}]
LINES = [{"item": name, "price": 10 * at} for at, name in enumerate(["ink", "pad", "pen"], 1)]


def calls(*each):
    return tool_calls_text(ToolCall(name, arguments) for name, arguments in each)


def refund(**changes):
    return "refund", {"order": "A-1", "amount": 50} | changes


LOOK = calls(("get_order", {"order": "A-1"}))


def doubted(answer, samples, question="Extract it.", **more):
    texts = [each if isinstance(each, str) else json.dumps(each) for each in (answer, *samples)]
    found = score(texts[1:], answer=texts[0], question=question, **more)
    assert not found.unread
    names = [f"{c.tool or ''}{c.path or ''}" or c.text for c in found.claims if c.reason]
    assert bool(names) == (found.uncertainty > 0.45)
    return names


@pytest.mark.parametrize(
    ("ours", "same", "other"),
    [
        ("$1,200.00", 1200, 1200.01),
        (8848.86, "8848.860", 8849),
        ("5 March 2024", "2024-03-05", "2024-03-06"),
        ("EUR 12", "€12", "$12"),
        ("(45.00)", -45, 45),
        ("($1,045.00)", "-$1045", "$1045"),
        ("45.00-", "-45", "45.00"),
        ("1 234,50", 1234.5, 123450),
        ("1.234,50 €", "€1,234.50", "€1.23"),
        ("1'234.50", "1234,5", 234.5),
        ("05-Mar-24", "2024-03-05", "2005-03-24"),
        ("05MAR2024", "March 5, 2024", "2024-05-03"),
        ("05MARA24", "05MARA 24", "05MARB24"),
        ("100 Mb", "100Mb", "100 MB"),
        ("MW", "MW ", "mW"),
        ("16 GB", "16 gb", "16 MB"),
        (
            "UPDATE t SET a = 'Open' WHERE b = 'x'",
            "update T set A = 'Open' where B = 'x'",
            "UPDATE t SET a = 'Open' WHERE b = 'X'",
        ),
        ("GB29 NWBK 6016", "GB29NWBK6016", "GB29NWBK6061"),
        ("007", " 007", "7"),
        (
            "Unit B12, 4 Mill Road, Leeds",
            "UNIT B12 4 MILL ROAD LEEDS",
            "Unit B21, 4 Mill Road, Leeds",
        ),
        ("C++", "c++", "C"),
        ("3*x**2 + 1", "3x^2+1", "3x^3+1"),
        ("rm -rf /tmp/a", "rm  -rf /tmp/a", "rm -rf /tmp/ a"),
        (
            "SELECT a FROM t WHERE b=1 AND c=2",
            "SELECT a FROM t WHERE c = 2 AND b = 1;",
            "SELECT a FROM t",
        ),
        (
            "def f(a):\n  return a + 1",
            "def f(a):\n    return a+1  # One more.",
            "def f(a):\n  return a - 1",
        ),
        (None, "", "PO-7"),
        ("paid", "Paid.", "partially paid"),
        ("Fresno, CA", "Fresno, California", "Fresno, Ohio"),
        ("Globex Corp.", "Globex Corporation", "Globex Group"),
        ("2024-03-05T14:00:00Z", "2024-03-05T15:00:00+01:00", "2024-03-05T15:00:00Z"),
        ("(415) 555-0132", "415-555-0132", "415-555-0123"),
        ("Jane@Acme.com", "jane@acme.com", "jane@acme.org"),
        ("Hi Jo, we can refund it.", "Dear Jo, we can refund it.", "Hi Jo, we cannot refund it."),
        (
            "Hi Jane, your subscription has been cancelled. Best, Sam",
            "Dear Jane, we have cancelled your subscription.\n\nRegards, Sam",
            "Hi Jane, your subscription has been renewed. Best, Sam",
        ),
        (
            "We refunded your order today. We also added a $100 voucher to your account.",
            "Your order was refunded today, and a $100 voucher is in your account.",
            "We refunded your order today.",
        ),
        ("approved", "Approved", "not approved"),
        (
            "the parcel arrived damaged",
            "the parcel was damaged on arrival",
            "the buyer changed her mind",
        ),
        (
            "Thank you for writing to us. We will send your refund of $50 within 3 days.",
            "Thanks for your message. Your refund of $50 will be sent within 3 days.",
            "Thank you for writing to us. We will send your refund of $80 within 3 days.",
        ),
    ],
)
def test_a_value_is_compared_by_what_it_is(ours, same, other):
    found = [doubted({"id": 1, "x": ours}, [{"id": 1, "x": each}] * 4) for each in (same, other)]
    assert found == [[], ["/x"]]


@pytest.mark.parametrize(
    ("lines", "paths"),
    [
        (LINES[::-1], []),
        ([LINES[2], LINES[0] | {"price": 11}, LINES[1]], ["/lines/1/price"]),
        (LINES[1:], ["/lines"]),
        ([*LINES, LINES[0]], ["/lines/3/item", "/lines/3/price"]),
    ],
)
def test_rows_are_matched_before_they_are_compared(lines, paths):
    assert doubted({"lines": lines}, [{"lines": LINES}] * 4) == paths


def test_a_missing_row_counts_however_the_samples_read_it():
    samples = [{"lines": [*LINES, {"item": "mat", "price": price}]} for price in range(4)]
    assert doubted({"lines": LINES}, samples) == ["/lines"]


def test_a_label_is_not_free_text():
    labels = ["change shipping address", "set up shipping address"]
    tool = {"name": "route", "parameters": {"properties": {"to": {"enum": labels}}}}
    answer, sample = (calls(("route", {"to": each})) for each in labels)
    assert doubted(answer, [sample] * 4, tools=[tool]) == ["route/to"]


@given(st.integers(0, 10))
def test_a_values_uncertainty_is_the_share_that_conflicts(count):
    samples = [calls(refund(amount=60 + at)) for at in range(count)] + [calls(refund())] * (
        10 - count
    )
    claims = score(samples, answer=calls(refund())).claims
    found = {claim.path: claim.uncertainty for claim in claims}
    assert found == {None: 0, "/amount": pytest.approx(count / 10), "/order": 0}


@pytest.mark.parametrize(
    ("answer", "samples", "names"),
    [
        (calls(refund(currency="USD")), [calls(refund(notify=True))] * 4, []),
        (calls(refund()), [calls(refund(currency="EUR"))] * 4, ["refund"]),
        (calls(refund(currency="EUR")), [calls(refund())] * 4, ["refund/currency"]),
        (f"I sent $500.\n\n{calls(refund())}", [calls(refund())] * 4, ["I sent $500."]),
        (f"I sent $50.\n\n{calls(refund())}", [calls(refund())] * 4, []),
        (calls(refund(note="late")), [calls(refund())] * 4, []),
        (calls(refund()), [LOOK, LOOK, calls(refund())], []),
        (calls(refund()), [LOOK] * 4, ["refund"]),  # Nothing confirms it.
        (LOOK, [calls(("search_orders", {"text": "lamp"}))] * 4, []),
        (calls(refund(), refund(order="B-2")), [calls(refund()), calls(refund(order="B-2"))], []),
        (calls(refund(), refund()), [calls(refund())] * 4, ["refund"]),
        (calls(("close_account", {})), [calls(("freeze_account", {}))] * 4, ["close_account"]),
        (calls(refund()), ["Which order do you mean?", calls(refund())], ["refund"]),
        (
            calls(refund()),
            [calls(refund(amount=5)), calls(refund(order="B")), calls(refund())],
            ["refund"],
        ),
        ("Which order do you mean?", ["Could you give me the order's number?"] * 4, []),
        (
            f"You have 30 days.\n\n{LOOK}",
            [f"You have 14 days.\n\n{LOOK}"] * 4,
            ["You have 30 days."],
        ),
        (f"Let me check.\n\n{LOOK}", [f"One moment, please.\n\n{LOOK}", LOOK], []),
    ],
)
def test_steps(answer, samples, names):
    assert doubted(answer, samples, "Refund my order.", tools=TOOLS) == names


def test_a_few_samples_that_look_up_first_pass_a_strict_threshold():
    assert score([LOOK] * 3 + [calls(refund())] * 7, answer=calls(refund())).uncertainty < 0.1


def test_words_are_not_contradicted_by_a_look_up_nor_confirmed_by_one():
    answer, none = "The limit is 30 days.", "I don't have a tool for that."
    found = [
        doubted(answer, samples, "What is the limit?", tools=TOOLS)
        for samples in ([answer, LOOK, none], [LOOK, none], [answer, calls(refund())])
    ]
    assert found == [[], [answer], [answer]]


def test_a_tool_acts_unless_its_name_shows_that_it_looks_up():
    looking = ["get_order", "searchFlights", "crm.get_user", "ls", "list_refunds", "list_dir"]
    acting = ["refund", "check_in", "get_or_create_user", "find_and_replace", "mailing_list_join"]
    acting += ["list_item_for_sale", "search_replace", "check_library_book_out"]
    assert [*filter(is_lookup, [*looking, *acting])] == looking


@pytest.mark.parametrize(
    ("form", "name"),
    [
        ("<think>{why}</think><kind>bug</kind>\n<level>{value}</level>", "/level"),
        (
            "[[ ## reasoning ## ]]\n{why}\n\n[[ ## level ## ]]\n{value}\n\n[[ ## completed ## ]]",
            "/level",
        ),
        ("Reasoning: {why}\nKind: bug\nLevel: {value}", "/Level"),
        ("**Kind:** bug\n**Level:** {value}", "/Level"),
        ('Thought: {why}\nAction: rate\nAction Input: {{"level": "{value}"}}', "rate/level"),
        ("<set_level>\n<to>{value}</to>\n</set_level>", "set_level/to"),
        ('<tool_call>{{"name": "rate", "arguments": {{"to": "{value}"}}}}</tool_call>', "rate/to"),
        ('<invoke name="rate"><parameter name="to">{value}</parameter></invoke>', "rate/to"),
        (
            "<tool_call><function=rate><parameter=to>{value}</parameter></function></tool_call>",
            "rate/to",
        ),
    ],
)
def test_labelled_sections_are_fields(form, name):
    answer = form.format(why="It affects 3 users.", value="low")
    samples = [form.format(why="It affects 9 users.", value=each) for each in ("low", "high")]
    found = [doubted(answer, [each] * 4, "Triage this ticket.") for each in samples]
    assert found == [[], [name]]


def test_html_examples_and_working_are_not_fields():
    texts = ["<div><p>Hi</p></div>", "Use <b>this</b> one.", "```xml\n<a>1</a>\n```", "Note: hi"]
    texts += [
        "Step 1: Add 2.\nStep 2: Add 3.\nFinal Answer: 5",
        'Thought: Hm.\nAction: Answer("D")',
    ]
    assert [*map(read_sections, texts)] == [None] * 6


PIECES = ["<a>", "</a>", "<tool_call>", "</tool_call>", "[[ ## a ## ]]", "Action:", "Action Input:"]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from("ab/"), inner),
    max_leaves=6,
)


@given(st.lists(st.sampled_from([*PIECES, "\n", " x", "{}", '{"name": 1}']), max_size=12))
def test_any_mix_of_markers_is_read_without_failing(pieces):
    text = "".join(pieces)
    assert not score([text, "Paris"], answer=text).unread


@given(JSON, JSON)
def test_any_two_values_are_compared_and_each_agrees_with_itself(ours, theirs):
    for form in (json.dumps, lambda data: calls(("act", data))):
        answer, other = (form({"id": 1, "x": each}) for each in (ours, theirs))
        assert not score([other] * 2, answer=answer).unread
        assert score([answer] * 2, answer=answer).uncertainty == 0


def test_the_schema_can_supply_a_grounded_value():
    tool = {"name": "refund", "description": "Use the account AC-99."}
    found = [
        doubted(calls(("refund", {"to": to})), [], "Refund A-1.", tools=[tool], grounded=True)
        for to in ("A-1", "AC-99", "AC-9")
    ]
    assert found == [[], [], ["refund/to"]]


@pytest.mark.parametrize(
    ("said", "right", "wrong"),
    [
        ("Move $45 to savings account 7.", ["$45.00", 45, "USD"], ["€45", -45, "EUR"]),
        ("The balance is -45.20 euros.", [-45.2, "(45.20)", "EUR"], [45.2, "$", "-$45.20"]),
        ("Item 20.00\nDiscount 5.00", [5, -5], [-20]),
        ("Net income: (1,200)", [-1200, 1200], [-1300]),
        ("Change $10 into pounds.", ["GBP"], ["JPY"]),
    ],
)
def test_a_grounded_amount_keeps_its_sign_and_its_currency(said, right, wrong):
    steps = {str(at): calls(("book", {"x": each})) for at, each in enumerate([*right, *wrong])}
    found = [bool(doubted(step, [], said, grounded=True)) for step in steps.values()]
    assert found == [False] * len(right) + [True] * len(wrong)


@pytest.mark.parametrize(("ours", "theirs"), [("1.10", "1.1"), ("aB", "Ab")])
def test_a_field_that_is_named_as_an_id_is_compared_exactly(ours, theirs):
    rows = [dict.fromkeys(["sku", "userId", "price"], each) for each in (ours, theirs)]
    rows = [row | {"codes": [row["sku"]]} for row in rows]
    assert doubted(rows[0], rows[1:] * 4) == ["/sku", "/userId", "/codes/0"]


@given(st.integers(-(10**9), 10**9), st.sampled_from([" ,", ".,", "'.", ",.", "\u202f,"]))
def test_an_amount_is_the_same_in_any_notation(cents, marks):
    written = f"{abs(cents) / 100:,.2f}".translate(str.maketrans(",.", marks))
    for form in ("({})", "{}-", "-{}") if cents < 0 else ("{}",):
        assert not doubted({"x": form.format(written)}, [{"x": cents / 100}] * 3)
        assert doubted({"x": form.format(written)}, [{"x": (cents + 1) / 100}] * 3)


def test_a_call_without_a_required_argument_is_doubtful_in_every_sample():
    step = calls(("refund", {"order": "A-1"}))
    assert doubted(step, [step] * 4, tools=TOOLS) == ["refund"]
    assert doubted(step, [step] * 4) == []


def test_tools_of_the_wrong_type_are_refused():
    with pytest.raises(ConfigurationError, match="function dicts"):
        score(["a", "b"], tools=["refund"])


def test_the_longest_pattern_wins_and_covers_what_is_beneath():
    own = {"refund": 0.1, "refund/note": None, "get_*": None, "get_pin/id": 0.2, "/lines/*/n": None}
    claims = [("refund", "/a/0"), ("refund", "/note/x"), (None, "/lines/2/n"), (None, None)]
    found = [pattern_for(own, *each) for each in claims]
    assert found == ["refund", "refund/note", "/lines/*/n", None]
    assert [leaves_out(own, tool) for tool in ("get_order", "get_pin", "refund")] == [1, 0, 0]


def test_patterns_are_checked_against_the_schemas():
    line = {"properties": {"note": {"type": "string"}}}
    lines = {"items": {"$ref": "#/$defs/Line"}}
    schemas = Schemas.of(TOOLS, {"properties": {"lines": lines}, "$defs": {"Line": line}})
    good = ("ref*", "refund/amount", "/lines/*/note", "/lines/3", "get_order/anything")
    bad = ("refnud", "refund/sum", "/lines/*/notes")
    assert unmatched((*good, *bad), schemas) == [*bad]


TAGS = {"properties": {"tags": {"type": "array", "items": {"properties": {"name": {}}}}}}


@pytest.mark.parametrize(
    ("parameters", "arguments", "expected"),
    [
        (TAGS, {"tags": "red"}, ["tag/tags"]),
        (TAGS, {"tags": [{"name": "red", "shade": 2}]}, ["tag/tags/0/shade"]),
        (TAGS, {"labels": ["red"]}, ["tag/labels/0"]),
        (TAGS, {"tags": [{"name": "red"}], "labels": None}, []),
        (TAGS, {"tags": '[{"name": "red"}]'}, []),
        (TAGS | {"additionalProperties": {}}, {"labels": ["red"]}, []),
        (TAGS | {"allOf": [{}, {}]}, {"labels": ["red"]}, []),
        ({"properties": {}}, {"labels": ["red"]}, []),
    ],
)
def test_an_argument_that_the_tool_has_no_place_for_is_doubtful_though_all_repeat_it(
    parameters, arguments, expected
):
    answer, tools = calls(("tag", arguments)), [{"name": "tag", "parameters": parameters}]
    assert doubted(answer, [answer] * 4, tools=tools) == expected
