"""Values compare as values."""

import datetime
from fractions import Fraction
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard import Policy, score
from rds_guard.scoring.kinds.maths.expression import FUNCTIONS

FRAMES = ["{}", "The answer is {}.", "Sure! It comes to **{}**. Anything else?"]


def agree(one, other, frame="{}"):
    result = score([frame.format(other)] * 4, answer=frame.format(one), question="What is it?")
    return result.uncertainty <= Policy().cutoff


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(
    "value", ["3.14", "$4.99", "-5", "1/2", "10:30", "12/24/1937", "0", "C#", "1/0", "v2.1.0", "5%"]
)
def test_a_bare_value_is_an_answer(value, frame):
    reply = frame.format(value)
    result = score([reply] * 10, answer=reply)
    assert (result.uncertainty, result.declined) == (0, 0)


@pytest.mark.parametrize(
    "spellings",
    [
        "0.5|1/2|50%|one half|.50",
        "$1,250|1250 dollars|$1.25k|USD 1,250",
        "3:30 pm|15:30|3.30pm|half past three",
        "12/24/1937|December 24, 1937|24/12/1937|1937-12-24|Dec. 24th, 1937",
        "90 minutes|1.5 hours|1 hour 30 minutes|an hour and a half|1½ hours",
        "100°C|212°F|100 degrees Celsius",
        "6 feet|72 inches|1.83 m",
        "3e8|300,000,000|300 million|3×10⁸",
        "1.000,5|1,000.5",
        "8,848.86 m|8,849 metres|about 8.85 km",
        "midnight|12 at night|00:00",
        "2 at night|2 am",
        "11 at night|23:00",
        "one thousand million|1,000,000,000|one billion",
        "two million three thousand|2,003,000",
        r"\boxed{-25\%}|\boxed{-25}",
        r"\boxed{\sin^{-1}(x)}|\boxed{\arcsin(x)}",
        "1-800-555-0142|(800) 555-0142",
    ],
)
def test_spellings_of_one_value_agree(spellings):
    assert [pair for pair in permutations(spellings.split("|"), 2) if not agree(*pair)] == []


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(
    "rivals",
    [
        "3.14|3.41", "$4.99|$5", "-5|5", "1/2|2/1", "10:30 am|10:30 pm", "5%|0.5%", "5 mg|5 ml",
        "12/24/1937|12/25/1937", "1,000,000|1,000,001", "14|14.14", "1900|1902", "44 BC|44 AD",
        "3-5 days|3-7 days", "2 weeks|15 days", "up to 5|at least 5", "3-1|1-3", "2:1|1:2",
        "Python 3.10|Python 3.1", "12345678901234567890|12345678901234567891", "$20|€20",
        "Virginia|West Virginia", "St. Lucia|St. Kitts", "a@example.com|b@example.com",
        "10 m/s|10 km/h", "2 at night|2 pm", r"$\sin^{-1}(x)$|$\csc(x)$",
    ],
)  # fmt: skip
def test_rivals_conflict(rivals, frame):
    assert not any(agree(*pair, frame) for pair in permutations(rivals.split("|")))


@pytest.mark.parametrize("frame", [r"$\{}(x)$", r"It is \(\{} x\)."])
def test_any_two_functions_conflict(frame):
    written = [frame.format(name) for name in FUNCTIONS if name not in ("abs", "sqrt")]
    assert [pair for pair in permutations(written, 2) if agree(*pair)] == []


@given(st.dates(datetime.date(1000, 1, 1), datetime.date(2199, 12, 30)))
def test_a_date_is_itself_in_any_format_and_not_the_next_day(date):
    named = f"{date:%B} {date.day}, {date.year}"
    for written in (date.isoformat(), f"{date:%m/%d/%Y}", f"{date.day} {date:%b %Y}"):
        assert agree(named, written)
    assert not agree(named, (date + datetime.timedelta(1)).isoformat())


@given(st.times().map(lambda time: time.replace(second=0, microsecond=0)))
def test_a_time_is_itself_on_either_clock(time):
    twelve = f"{(time.hour - 1) % 12 + 1}:{time:%M}"
    own, other = ("am", "pm") if time.hour < 12 else ("pm", "am")
    assert agree(f"{time:%H:%M}", f"{twelve} {own}")
    assert not agree(f"{twelve} {other}", f"{twelve} {own}")


@given(st.integers(1, 99), st.sampled_from([2, 4, 5, 8, 10, 20]))
def test_a_fraction_is_its_decimal_and_not_its_negative(top, bottom):
    decimal = float(Fraction(top, bottom))
    assert agree(f"{top}/{bottom}", str(decimal))
    assert not agree(f"-{top}/{bottom}", str(decimal))


@given(st.integers(1, 9999))
def test_a_unit_converts(metres):
    assert agree(f"{metres} m", f"{metres / 1000} km")
    assert not agree(f"{metres} m", f"{metres} km")


def test_pounds_may_be_money():
    assert [agree("£50", each) for each in ("50 pounds", "60 pounds", "50 kg")] == [1, 0, 0]
