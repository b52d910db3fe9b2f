"""A file as people save it reads like a clean one, and a broken one names its line."""

import csv
import io
import json
from datetime import datetime, time, timedelta
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import FileError
from rds_guard.evaluation.io.json_rows import json_rows
from rds_guard.evaluation.io.questions import read_questions
from rds_guard.evaluation.io.records import read_records

ROWS = [("Who wrote “Emma”, in 1815?", "Austen"), ("Où est Zürich; près d’où?", "4")]
RECORD = {
    "id": "a",
    "question": "Où?",
    "answer": "Oslo",
    "samples": ["Oslo", "Lima"],
    "correct": True,
}
LINE = json.dumps(RECORD, ensure_ascii=False)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]


def table(rows, separator=",", header=("question", "reference")):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


def saved(folder, name, text, encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def read(path):
    return [(question.text, *question.references) for question in read_questions(path)]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("q.csv", table(ROWS)),
        ("q.csv", table(ROWS).replace("\n", "\r\n\r\n") + ",\r\n"),
        ("q.csv", table(ROWS).replace("\n", "\r")),
        ("q.CSV", "sep=;\n" + table(ROWS, ";", (" QUESTION ", "Correct Answer"))),
        ("q.csv", "Questions\nExported on Monday, by hand\n\n" + table(ROWS)),
        ("q.tsv", table(ROWS, "\t")),
        ("q.txt", table(ROWS, "\t")),
        ("q.json", json.dumps([{"Question": q, "Answer": a} for q, a in ROWS], indent=2)),
        ("q.json", json.dumps({"questions": [{"question": q, "reference": [a]} for q, a in ROWS]})),
        ("q.jsonl", "\n\n".join(json.dumps({"question": q, "reference": a}) for q, a in ROWS)),
    ],
    ids=lambda value: value[:12],
)
def test_questions_read_like_a_clean_file(tmp_path, name, text, encoding):
    assert read(saved(tmp_path, name, text, encoding)) == ROWS


@pytest.mark.parametrize(
    ("name", "header"), [("q.txt", ""), ("q", "Question\n"), ("q.csv", "question\n")]
)
def test_a_question_on_each_line(tmp_path, name, header):
    text = header + "\r\n\r\n".join(question for question, _ in ROWS)
    assert read(saved(tmp_path, name, text)) == [row[:1] for row in ROWS]


def test_a_text_file_with_tabs_and_no_header_keeps_its_answers_out_of_the_prompts(tmp_path):
    text = "".join(f"{question} \t{answer}\n" for question, answer in ROWS)
    assert read(saved(tmp_path, "q.txt", text + "And this?\n")) == [*ROWS, ("And this?",)]
    assert read(saved(tmp_path, "q.txt", '"Name a gas"\tNeon\nWho?\nWhy?'))[0] == (
        "Name a gas",
        "Neon",
    )
    with_tab = ["Fix:\tx = 1", "Who?", "Where?"]
    assert read(saved(tmp_path, "q.txt", "\n".join(with_tab))) == [(line,) for line in with_tab]


@pytest.mark.parametrize(
    "line",
    [
        "Who?,Ann",
        "Who? | Ann",
        '"Who?";Ann',
        "Who? -> Ann",
        "Who?    Ann",
        "q1\tName a gas",
        "Who?,Ann\nName a gas,Neon\nName a planet,Mars",
        "1\tWho?",
        "Who?\tAnn\tx",
        "Q: Who\nA: Ann",
    ],
)
def test_a_text_file_that_may_hold_answers_in_another_way_is_refused(tmp_path, line):
    with pytest.raises(FileError, match="more than a question"):
        read(saved(tmp_path, "q.txt", f"{line}\n" * 3))


@pytest.mark.parametrize(
    ("value", "number_format", "shown"),
    [
        (0.2, "0%", "20%"), (0.075, "0.0%", "7.5%"), (12.5, '"$"#,##0.00', "12.5"),
        (0.1 + 0.2, "General", "0.3"), (501, "00000", "00501"), (5, '0"%"', "5"),
        (datetime(1989, 11, 9), "d/m/yyyy", "1989-11-09"),
        (datetime(2026, 11, 9), "d-mmm", "9 November"),
        (datetime(1989, 11, 1), "mmm-yy", "November 1989"), (time(9, 30), "h:mm", "9:30"),
        (time(21, 30), "h:mm AM/PM", "9:30 PM"), (timedelta(hours=26), "[h]:mm", "26:00"),
    ],
)  # fmt: skip
def test_a_cell_is_read_as_it_is_shown(tmp_path, value, number_format, shown):
    book = openpyxl.Workbook()
    book.active.append(["Question", "Right answer"])
    book.active.append(["What?", value])
    book.active["B2"].number_format = number_format
    book.save(tmp_path / "q.xlsx")
    assert read(tmp_path / "q.xlsx") == [("What?", shown)]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet()
    for row in (
        ["My questions"],
        [],
        [None, "Question", "Reference"],
        [None, *ROWS[0]],
        [],
        [None, ROWS[1][0], 4.0],
    ):
        sheet.append(row)
    book.save(tmp_path / "q.xlsx")
    assert read(tmp_path / "q.xlsx") == ROWS
    sheet.append([None, '="Who?"'])
    book.save(tmp_path / "q.xlsx")
    with pytest.raises(FileError, match="row 7: its formulas have no values"):
        read(tmp_path / "q.xlsx")


cells = st.text(st.sampled_from('ab ,;"\n\t|é東'), min_size=1).filter(lambda s: s == s.strip())


@given(st.lists(st.tuples(cells, cells), min_size=1), st.sampled_from(",;\t"))
def test_any_table_that_csv_writes_is_read_back(tmp_path, rows, separator):
    assert read(saved(tmp_path, "q.csv", table(rows, separator))) == rows


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(-1e9, 1e9) | st.text(max_size=200),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=4)
    ),
    max_leaves=12,
)


@given(
    st.lists(values.map(lambda value: {"v": value})),
    st.sampled_from([None, 2]),
    st.integers(1, 200),
)
def test_any_json_is_read_back_wherever_the_blocks_end(tmp_path, monkeypatch, rows, indent, block):
    monkeypatch.setattr("rds_guard.evaluation.io.json_rows._BLOCK", block)
    for text in (
        json.dumps(rows, indent=indent),
        "\n".join(json.dumps(r, indent=indent) for r in rows),
    ):
        assert [row for _, row in json_rows(saved(tmp_path, "r.json", text))] == rows


@given(st.binary(max_size=60) | st.text('{}[]",:\n question1', max_size=60).map(str.encode))
def test_any_bytes_are_read_or_refused(tmp_path, data):
    for name in ("q.csv", "q.json", "q.txt"):
        (tmp_path / name).write_bytes(data)
        try:
            assert all(question.text for question in read_questions(tmp_path / name))
        except FileError as error:
            assert name in str(error)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no questions"),
        ("Who?,Ann\n", "line 1: no column is named 'question'"),
        ("question,Question\na,b\n", "line 1: two columns"),
        ("question,gold,answer\na,b,c\n", "line 2: either 'answer' or 'gold'"),
        ("question,reference\na,b\n\nc,d,e\n", "line 4: it has 3 cells"),
        ("question\nWhat is 2+2?,4\n", "line 2: it has 2 cells"),
        ('question,reference\na,b\n"c,d\ne,f\n', "line 3: a quote is not closed"),
        ("question,reference\n,b\n", "line 2: the question is empty"),
        ("id,question\n1,a\n1,b\n", "line 3: the id '1' is already used"),
    ],
)
def test_broken_questions_name_the_line(tmp_path, text, message):
    with pytest.raises(FileError, match=message):
        read(saved(tmp_path, "q.csv", text))


@pytest.mark.parametrize(
    "data",
    [
        "Кто написал?".encode("cp1251"),
        "Ποιος το έγραψε;".encode("cp1253"),
        "北京在哪里？".encode("gb18030"),
        "é".encode() + b"\xe9",
    ],
)
def test_an_encoding_that_would_be_garbled_is_refused(tmp_path, data):
    (tmp_path / "q.txt").write_bytes(b"Who?\n" + data)
    with pytest.raises(FileError, match="Save it as UTF-8"):
        read(tmp_path / "q.txt")


def test_records_that_are_not_in_unicode_are_refused(tmp_path):
    with pytest.raises(FileError, match="Save it as UTF-8"):
        list(read_records(saved(tmp_path, "r.jsonl", LINE, "cp1252")))


def test_a_kill_at_any_byte_loses_only_the_last_record(tmp_path):
    row = {"version": 1, "id": "1", "answer": "Париж 東京 😀", "samples": ["é", "b"]}
    line = (json.dumps(row, ensure_ascii=False) + "\n").encode()
    for end in range(1, len(line) - 1):
        (tmp_path / "r.jsonl").write_bytes(line * 2 + line[:end])
        with pytest.warns(UserWarning, match="line 3 was cut off"):
            assert len(list(read_records(tmp_path / "r.jsonl"))) == 2


@pytest.mark.parametrize("around", ["{}```\n", "```\n{}", "Here you go:\n```text\n{}```\nEnjoy!\n"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("q.txt", "".join(f"{question}\t{answer}\n" for question, answer in ROWS)),
        ("q.csv", table(ROWS)),
        ("q.json", json.dumps([{"question": q, "answer": a} for q, a in ROWS]) + "\n"),
    ],
    ids=["txt", "csv", "json"],
)
def test_a_markdown_fence_is_no_question(tmp_path, around, name, text):
    assert read(saved(tmp_path, name, around.format(text))) == ROWS


def test_a_fence_in_a_question_stays_or_is_refused(tmp_path):
    rows = [("Run it.\n```\nprint(1)\n```\nWhat prints?", "1")]
    assert read(saved(tmp_path, "q.csv", table(rows))) == rows
    for text in ("What prints?\n```\nprint(1)\n```\n", rows[0][0]):
        with pytest.raises(FileError, match="line 2: it has a block of code"):
            read(saved(tmp_path, "q.txt", text))


@pytest.mark.parametrize("encoding", ENCODINGS[:-1])
@pytest.mark.parametrize(
    "text",
    [
        f"\r\n{LINE}\r\n\r\n",
        f"[\n{LINE}\n]",
        LINE.replace("true", '"YES"').replace('"answer"', '"Answer"'),
        LINE.replace("true", '1, "unknown": NaN'),
    ],
)
def test_records_read_like_a_clean_file(tmp_path, text, encoding):
    [record] = read_records(saved(tmp_path, "r.jsonl", text, encoding))
    assert (record.question, record.answer.text, record.correct, len(record.samples)) == (
        "Où?",
        "Oslo",
        True,
        2,
    )


@pytest.mark.parametrize(
    ("broken", "message"),
    [
        (LINE[:-1], "not valid JSON"),
        (LINE[:20], "not valid JSON"),
        ("3", "must be a JSON object"),
        ({"samples": "Oslo"}, "samples is a text"),
        ({"samples": ["Oslo"]}, "has 1 samples"),
        ({"samples": ["Oslo", None]}, r"samples\[1\] is missing"),
        ({"answer": None}, "answer is missing"),
        ({"Answer": "Lima"}, "'answer' is given twice"),
        (LINE[:-1] + ', "correct": false}', "'correct' is given twice"),
        ({"correct": "maybe"}, "correct is 'maybe'"),
        ({"sample_mean_logprobs": [-1]}, "1 entries for 2 samples"),
        ({"sample_mean_logprobs": [2, -1]}, "at most 0"),
        ({"version": 2}, "Upgrade rds-guard"),
        ('{"x": ' + "[" * 100 + "]" * 100 + "}", "limit of 64 levels"),
        ('{"x": ' + "[" * 100_000, "limit of 64 levels"),
        ({"answer": "x" * 17_000_000}, "limit of 16,000,000"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_broken_record_names_its_line(tmp_path, broken, message):
    text = broken if isinstance(broken, str) else json.dumps(RECORD | broken)
    with pytest.raises(FileError, match=f"line 3: .*{message}"):
        list(read_records(saved(tmp_path, "r.jsonl", f"{LINE}\n\n{text}\n{LINE}\n")))


def test_a_version_1_record_opens_whole():
    [record] = read_records(Path(__file__).parents[1] / "formats" / "records-v1.jsonl")
    later = (
        "is_structured",
        "peers",
        "has_peer_names",
        "logged_status",
        "scored_with",
        "stopped_early",
        "asked_for",
        "share",
        "lacks_mark",
        "skipped_before",
        "wrong_spans",
        "wrong_fields",
    )
    assert all(value for name, value in vars(record).items() if name not in later)
    assert [(s.text, s.logprob, s.tokens) for s in record.samples] == [
        ("8", -0.2, 2),
        ("six", -1.5, 2),
    ]


def test_a_record_with_its_conversation_opens_whole():
    [record] = read_records(Path(__file__).parents[1] / "formats" / "records-v1-messages.jsonl")
    assert [turn.role for turn in record.conversation.turns] == [
        "system",
        "user",
        "assistant",
        "user",
    ]
    assert (record.conversation.turns[1].has_media, record.is_structured) == (True, True)


def test_messages_of_another_shape_are_ignored_as_an_unknown_field():
    [record] = read_records(
        [{"question": "Q?", "answer": "a", "samples": ["a", "b"], "messages": 3}]
    )
    assert record.conversation.question == "Q?"
