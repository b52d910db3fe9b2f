"""Recording peers, choosing among them, calibrating with them, and storing them in a policy."""

import json
import random
from pathlib import Path

import pytest
from openai import OpenAI

from rds_guard import (
    CalibrationError,
    CalibrationWarning,
    ConfigurationError,
    FileError,
    Peer,
    Policy,
    Usage,
    calibrate,
    evaluate,
    record,
)
from rds_guard.cli.main import run
from rds_guard.evaluation.io.records import read_records
from tests.helpers import chat, write_lines
from tests.stand_in import Fail

FORMATS = Path(__file__).parents[1] / "formats"


def stubborn_records(count=200):
    """A model that always repeats itself, a peer that knows the answer, and one that guesses."""
    rng = random.Random(0)
    answers = [rng.choice(["100", "100", "7"]) for _ in range(count)]
    return [
        {"question": "How many?", "answer": answer, "samples": [answer] * 3, "reference": "100"}
        | {"peer_models": ["wise", "wild"], "peer_samples": ["100", str(rng.randrange(20, 90))]}
        for answer in answers
    ]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    write_lines(tmp_path / "r.jsonl", stubborn_records())

    def call(line, code=0):
        assert run(line.split()) == code, capsys.readouterr().err
        return capsys.readouterr()

    return call


def test_record_stores_each_peers_reply_and_cost_and_resumes_only_with_the_same(cli, server):
    Path("q.txt").write_text("Who?\nWhere?\n")
    server.answer = lambda seen: seen.body["model"]
    server.hook = lambda s: Fail(404) if s.body["model"] == "b" and "Who" in str(s.body) else None
    command = f"record q.txt -o o.jsonl --model small --base-url {server.url} --peer a"
    assert "the peer b failed on 1 questions" in cli(f"{command} --peer b").err
    rows = {
        row["question"]: row for row in map(json.loads, Path("o.jsonl").read_text().splitlines())
    }
    assert rows["Where?"]["peer_samples"] == rows["Where?"]["peer_models"] == ["a", "b"]
    assert rows["Where?"]["peer_usage"] == [{"input_tokens": 7, "output_tokens": 3}] * 2
    assert (rows["Who?"]["peer_models"], rows["Who?"]["lost_peers"]) == (["a"], ["b"])
    assert "2 were there" in cli(f"{command} --peer b").out
    assert "recorded with the peers ['a', 'b']" in cli(command, 2).err


def test_record_gives_up_on_a_peer_that_never_replies(server, strong, model, tmp_path):
    strong.hook = lambda seen: Fail(404)
    questions, policy = [f"Question {n}?" for n in range(200)], Policy(peers=[chat(strong)])
    with pytest.raises(ConfigurationError, match=r"first 10 questions \(HTTP 404\)"):
        record(questions, model, tmp_path / "o.jsonl", policy=policy, concurrency=1)
    assert len(strong.seen) < 50


def test_ask_shows_the_peers_and_refuses_a_mix_of_local_and_hosted(cli, server):
    out = cli(f"ask Where? --model small --base-url {server.url} --peer large").out
    assert "large: Paris" in out
    assert "runs locally" in cli("ask Where? --peer gpt-4.1", 2).err


@pytest.mark.slow
def test_eval_shows_what_each_peer_adds_and_costs(cli):
    found = json.loads(cli("eval r.jsonl --json").out)
    wise, wild = found["by_peer"]["wise"], found["by_peer"]["wild"]
    assert (found["without_peers"], found["methods"]["focused"]["auroc"]) == (0.5, 1)
    assert (wise["gain"], wise["gain_as_last"], wild["gain"], wild["gain_as_last"]) == (
        0.5,
        0.5,
        0,
        0,
    )
    assert (wise["replies"], wise["tokens_estimated"]) == (200, True)
    assert "wise 200 100.0 +50.0 +50.0 about" in " ".join(cli("eval r.jsonl").out.split())
    for flags in ("--peer wild", "--no-peers"):
        assert (
            json.loads(cli(f"eval r.jsonl --json {flags}").out)["methods"]["focused"]["auroc"]
            == 0.5
        )
    assert "out of: ['wild', 'wise']" in cli("eval r.jsonl --peer wize", 2).err


def test_recorded_tokens_are_used_in_place_of_an_estimate():
    usage = {"peer_usage": [{"input_tokens": 40, "output_tokens": 5}] * 2}
    wise = evaluate([row | usage for row in stubborn_records(20)]).by_peer["wise"]
    assert (wise.input_tokens, wise.output_tokens, wise.tokens_estimated) == (40, 5, False)


def test_peers_make_a_calibration_possible_and_are_among_its_conditions(cli):
    cli("calibrate r.jsonl --max-error 0.1 --no-peers", 2)
    assert "Peers: wise." in cli("calibrate r.jsonl --max-error 0.1 --peer wise -o p.json").out
    policy = Policy.load("p.json")
    assert (policy.peers, policy.calibration.wrong) == (("wise",), 0)
    with pytest.warns(CalibrationWarning, match="peers is"):
        Policy.load("p.json", peers=["wise", "wild"])
    rows = stubborn_records(2)
    write_lines(Path("s.jsonl"), [rows[0], rows[1] | {"peer_models": None, "peer_samples": None}])
    scored = [*map(json.loads, cli("score s.jsonl --policy p.json").out.splitlines())]
    assert [row["status"] for row in scored] == ["confident", "unscored"]


def test_calibrate_takes_the_records_peers_and_says_so(server):
    with pytest.warns(CalibrationWarning, match="now has the records' peers: wise, wild"):
        policy = calibrate(stubborn_records(), max_error=0.1, policy=Policy(n=3))
    models = [chat(server, model=name) for name in ("wild", "wise")]
    assert Policy(n=3, peers=models).conditions() == policy.calibration.conditions
    with pytest.raises(
        CalibrationError, match="Only 0 of 200 records have a reply from the peer 'x'"
    ):
        calibrate(stubborn_records(), max_error=0.1, policy=Policy(peers=["x"]))


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"peer_samples": ["1", 2]}, {"peer 1": "1", "peer 2": "2"}),
        ({"peer_samples": [None, "2"], "peer_models": ["a", "b"]}, {"b": "2"}),
        ({"Peer Samples": ["1", "2"], "peer_models": ["a", "a"]}, {"a": "1", "a #2": "2"}),
        ({"peer_samples": "1"}, "must be a list"),
        ({"peer_samples": ["1"], "peer_models": ["a", "b"]}, "2 entries for 1 peer_samples"),
        ({"peer_samples": ["1"], "peer_usage": [3]}, "must have input_tokens"),
        ({"peer_samples": ["1"] * 17}, "can have 16"),
    ],
)
def test_reading_a_records_peers(fields, expected):
    rows = read_records([{"answer": "1", "samples": ["1", "1"]} | fields])
    if isinstance(expected, str):
        with pytest.raises(FileError, match=expected):
            next(rows)
    else:
        assert {name: peer.text for name, peer in next(rows).peers.items()} == expected


def test_a_policy_file_holds_names_and_asks_for_models_and_clients_again(server, model, tmp_path):
    path = tmp_path / "p.json"
    for judge in ("nli", Peer("large")):
        (policy := Policy(peers=["a", Peer("b")], judge=judge)).save(path)
        assert Policy.load(path) == policy
    remote = Peer("b", OpenAI(base_url=server.url, api_key="sk-secret"))
    (policy := Policy(peers=["a", remote], judge=model)).save(path)
    assert "sk-secret" not in path.read_text()
    assert Policy.load(path, peers=policy.peers, judge=model) == policy
    with pytest.warns(CalibrationWarning, match=r"peers=\['b'\].*Pass it again"):
        assert Policy.load(path, judge=model).peers == ("a",)
    with pytest.warns(CalibrationWarning, match="judge='small'"):
        assert Policy.load(path, peers=()).judge is None


def test_the_stored_formats_with_peers_open_whole():
    path = FORMATS / "policy-v1-peers.json"
    conditions = json.loads(path.read_text())["calibration"]["conditions"]
    policy = Policy.load(path, calibration=None)
    assert (policy.peers, policy.judge) == (("wise", Peer("wild")), "nli")
    assert [*policy.conditions().peers] == conditions["peers"]
    first, second = read_records(FORMATS / "records-v1-peers.jsonl")
    assert (first.peers["b"].usage, [*second.peers]) == (Usage(0, 7, 3), ["a"])
