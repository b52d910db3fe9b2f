"""Properties of the proxy's parsers, and what a shared guard may learn."""

import json
import zlib
from base64 import urlsafe_b64encode
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import ConfigurationError
from rds_guard.engine.lru import LRUCache
from rds_guard.engine.sampling.capabilities import Capabilities, Limitation
from rds_guard.integrations.wire.response_ids import new_id, turn_of
from rds_guard.server.body import parse_json
from rds_guard.server.errors import ApiError
from rds_guard.server.settings import host_name, is_loopback

JSON = st.recursive(
    st.none() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)
REFUSED, IGNORED = Limitation("refused"), Limitation("ignored")


@given(JSON, st.booleans())
def test_any_json_object_is_read_as_it_was_written(value, is_ascii):
    body = {"a": value, "b": "\\ud83d \U0001f600"}
    assert parse_json(json.dumps(body, ensure_ascii=is_ascii).encode()) == body


@given(
    st.binary()
    | st.text(st.characters(categories=["Cs", "Ll"])).map(lambda t: json.dumps({t: t}).encode())
)
def test_any_body_is_refused_or_can_be_sent_on(body):
    with suppress(ApiError):
        assert json.dumps(parse_json(body), ensure_ascii=False, allow_nan=False).encode()


@given(st.text("a.:@/#?[]\\ 1"), st.sampled_from(["localhost", "127.0.0.1"]), st.text(":@/#?1."))
def test_no_host_with_a_pages_name_in_it_counts_as_loopback(before, name, after):
    for authority in (f"{before}page.example{after}{name}", f"{name}{after}page.example{before}"):
        assert not is_loopback(host_name(authority))


@given(st.lists(JSON, max_size=3))
def test_a_portable_id_holds_its_turn(items):
    turn = {"previous_response_id": "resp_1", "input": items}
    made = new_id(turn, is_portable=True)
    assert made.replace("-", "_").isidentifier()
    assert turn_of("resp_rds" + "0" * 32 + made[40:]) == turn


def test_a_turn_that_doesnt_fit_is_kept_in_the_process():
    turn = {"input": [str(3**power) for power in range(600)]}
    made = new_id(turn, is_portable=True)
    assert (len(made), turn_of(made)) == (40, turn)


def test_a_made_up_id_sets_only_the_conversation():
    def made_up(data):
        return "resp_rds" + "0" * 32 + urlsafe_b64encode(zlib.compress(data)).decode()

    assert turn_of(made_up(b'{"input": [], "n": 5}')) == {"input": []}
    for data in (b"[]", b'{"input": 1}', b"[" * 9999, b'{"input": [], "a": "%b"}' % (b"a" * 10**6)):
        with pytest.raises(ConfigurationError, match="Send the conversation in `input`"):
            turn_of(made_up(data))


def test_heavy_items_push_more_out_of_a_cache():
    cache = LRUCache(5)
    for key, weight in zip("abcd", [1, 1, 1, 4], strict=True):
        cache.setdefault(key, key, weight)
    assert [*map(cache.get, "abcd")] == [None, None, "c", "d"]


def test_a_limitation_applies_to_others_once_two_requests_have_found_it():
    first, second, third = map(Capabilities().seen_by, "abc")
    for _ in range(2):
        first.confirm("n", REFUSED)
    assert (first.limitations(), second.limitations()) == ({"n": REFUSED}, {})
    second.confirm("n", REFUSED)
    first.confirm("n", Limitation("capped", 2))
    assert third.limitations() == {"n": REFUSED}


def test_odd_requests_cant_show_that_a_parameter_which_has_worked_is_ignored():
    ordinary, *odd = map(Capabilities().seen_by, "abcd")
    ordinary.observe("logprobs", None)
    for each in odd:
        each.observe("logprobs", IGNORED)
    assert (ordinary.limitations(), odd[-1].limitations()) == ({}, {"logprobs": IGNORED})
