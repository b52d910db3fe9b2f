"""The default grader. The cases are model-written and model-labelled."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rds_guard.evaluation.grading import Grader
from rds_guard.evaluation.io.records import read_records

OPTIONS = "Which gas do we need?\nA) Oxygen\nB) Neon\nC) Argon"
OLDER = "Who is older, Ana Ruiz or Tom Beck?"
# A question, its reference, and replies that are right and wrong.
CASES = [
    (
        "",
        "1945",
        ["It ended in 1945 on September 2.", "2 September 1945"],
        ["1944", "In 1918, not 1945."],
    ),
    (
        "When did it end?",
        "1945",
        ["It began in 1939 and ended in 1945."],
        ["It ended in 1946, a year after 1945."],
    ),
    ("When did it begin?", "1945", [], ["It began in 1939 and ended in 1945."]),
    (
        "",
        "A",
        ["The answer is A.", "A) Oxygen", "(a)", "**A**"],
        ["B) A gas", "The answer is B, a gas."],
    ),
    (OPTIONS, "A", ["Oxygen.", "Not B. The answer is A."], ["A good guess is neon."]),
    (OPTIONS, "Oxygen", ["A", "It is oxygen."], ["B"]),
    ("", "12.5", ["$12.50", "It costs 12.50 euros."], ["$12.05", "125"]),
    ("", "$12.50", ["$12.50", "12.5 dollars"], ["$12", "€12.50"]),
    ("", "20%", ["20 percent", "0.2", "About 20%."], ["2%"]),
    ("", "1989-11-09", ["9 November 1989", "It fell on November 9, 1989."], ["10 November 1989"]),
    ("", "9:30", ["9:30", "At 9:30 a.m."], ["9:45"]),
    ("", "1992–93", ["The 1992-1993 season."], ["The 1993-1994 season."]),
    ("How tall?", "5ft 9in", ["5 feet 9 inches"], ["5 feet 2 inches"]),
    ("", "Eye", ["The eyes."], ["The ears.", "Eyelid"]),
    (
        "",
        "Canberra",
        ["Canberra, not Sydney.", "Many think it is Sydney, but it is Canberra."],
        [
            "It is Sydney, not Canberra.",
            "Sydney rather than Canberra.",
            "It isn't Canberra.",
            "I don't know.",
        ],
    ),
    ("Who?", "Sir Isaac Newton", ["Isaac Newton did."], ["Olivia Newton", "Isaac Asimov"]),
    ("Who?", "Barack Obama", ["Obama."], ["Michelle Obama."]),
    ("Who?", "Robert De Niro", ["Robert DeNiro"], ["Robert Duvall"]),
    ("Who?", "Henry VIII", ["King Henry VIII"], ["Henry VII", "Henry"]),
    ("Where?", "Virginia", ["In Virginia."], ["In West Virginia."]),
    ("Where?", "South Korea", ["South Korea"], ["North Korea", "Korea"]),
    ("Which two?", "Spain and Portugal", ["Portugal and Spain."], ["Spain and France.", "Spain"]),
    ("Which gas?", "carbon dioxide", ["Carbon dioxide (CO2)."], ["Carbon monoxide."]),
    ("Which cells?", "red blood cells", ["A red blood cell."], ["White blood cells."]),
    ("Which fat?", "olive oil", ["Olive oil."], ["Oil.", "Palm oil."]),
    (OLDER, "Tom Beck", ["Tom Beck is older than Ana Ruiz."], ["Ana Ruiz is older than Tom Beck."]),
    ("Who sang Never Too Late?", "Kay Lund", ["Never Too Late was sung by Kay Lund."], []),
    ("Is it safe?", "no", ["No, it isn't.", "It is not safe."], ["Yes, there is no doubt."]),
    (
        "",
        "7",
        ['{"reasoning": "3 + 4, not 9", "answer": "7"}'],
        ['{"reasoning": "7?", "answer": "9"}'],
    ),
    ("Simplify 2/4.", r"\frac{1}{2}", [r"It is $\boxed{0.5}$"], [r"$\boxed{\frac{1}{4}}$"]),
    (
        "Wann fiel die Mauer?",
        "9. November 1989",
        ["Sie fiel am 9. November 1989."],
        ["Sie fiel am 3. November 1989."],
    ),
    (
        "Can I cancel?",
        "non-refundable",
        ["It is not refundable.", "Non-refundable."],
        ["It is refundable."],
    ),
    ("Which address?", "help@acme.com", ["Write to help@acme.com."], ["Write to help@acme.org."]),
    ("Which command?", "ls -a", ["Run `ls -a`."], ["Run `ls -l`."]),
    ("Which band?", "The Who", ["It was The Who."], ["The Kinks"]),
]


def is_right(question, reference, answer, is_strict=False):
    row = {"question": question, "answer": answer, "samples": ["a", "b"], "reference": reference}
    return Grader(is_strict=is_strict).answer(next(read_records([row])))


@pytest.mark.parametrize(
    ("question", "reference", "right", "wrong"), CASES, ids=[c[1] for c in CASES]
)
def test_an_answer_is_graded_by_what_it_puts_forward(question, reference, right, wrong):
    assert [each for each in right + wrong if is_right(question, reference, each)] == right


TEXTS = st.text("Aab 12.,-()%$?\n'", min_size=1, max_size=25).filter(str.strip)


@given(TEXTS, TEXTS)
def test_any_text_can_be_graded_and_gives_itself(reference, answer):
    assert is_right("What?", reference, reference)
    assert is_right("What?", reference, answer) in (True, False)
    assert not is_right("What?", reference, "")


CUP, WINDOW = "Who won the 2018 World Cup?", "How long is the refund window?"
# A question, its reference, replies that are plainly right, and others that only seem so.
PLAIN_OR_NOT = [
    (
        CUP,
        "France",
        ["France.", "**France** won the 2018 World Cup.", "It was won by France.",
         "The answer is France.", "France, not Croatia.", "France won. The final was in Moscow."],
        ["Croatia beat France in the final.", "France lost.", "France or Croatia.", "Maybe France.",
         "France. Actually, it was Croatia.", "France, Croatia, Belgium", "France?",
         "France\nCroatia", "It was won against France.", "Croatia won. France was second."],
    ),
    (
        WINDOW,
        "30 days",
        ["30 days", "Thirty days.", "The refund window is 30 days."],
        ["30 business days", "Over 30 days.", "About 30 days", "30 days, excluding weekends", "30",
         "30 to 60 days"],
    ),
    (WINDOW, "30 business days", ["It is 30 business days."], ["30 days", "30 calendar days"]),
    ("How many days is it?", "30", ["It is 30 days."], ["30 weeks", "30 working days"]),
    ("How far is it?", "5 km", ["5 kilometres"], ["5 miles", "5 km per hour", "5"]),
    ("What is 5 plus 100?", "105", ["5 plus 100 is 105.", "5 + 100 = 105", "105."], ["-105"]),
    ("When did it end?", "1945", ["It ended in 1945."], ["Before 1945.", "1945 BC", "Around 1945"]),
    ("When?", "19 July 1990", ["July 19, 1990"], ["In 1990."]),
    ("Who was the second?", "John Adams", ["It was John Adams."], ["John Quincy Adams", "Adams"]),
    ("Who?", "Obama", [], ["Michelle Obama", "Obama's wife"]),
    ("Who wrote Emma?", "Jane Austen", ["Emma was written by Jane Austen.", "Jane Austen."],
     ["Emma was read by Jane Austen.", "Jane Austen's sister."]),
    ("Who beat France?", "Croatia", ["Croatia beat France.", "France was beaten by Croatia."],
     ["France beat Croatia.", "Croatia was beaten by France."]),
    ("Who is Tom's father?", "Bob", ["Bob is Tom's father."], ["Tom is the father of Bob."]),
    ("What is the capital of France?", "Paris", ["France's capital is Paris.", "paris"],
     ["Paris, Texas", "It is near Paris."]),
    ("Is it safe?", "no", ["No.", "No, it isn't."], ["No. Wait, it is safe."]),
    ("Which address?", "a@b.com", ["It is a@b.com."], ["Don't use a@b.com."]),
    ("Which command?", "ls -a", ["`ls -a`"], ["Never run `ls -a`."]),
    (OPTIONS, "A", ["The answer is A."], []),
    ("Is the risk low, high or very high?", "high", ["High.", "It is high."], ["Very high"]),
    ("Java or Rust?", "Rust", ["Rust"], ["Java and Rust"]),
    ("Is 91 prime?", "No", ["No, 91 is not prime."], ["No, 91 is prime.", "No. 91 is prime."]),
    ("Is it safe?", "Yes", ["Yes, it is."], ["Yes, it is not safe.", "Yes and no.", "Yes, but..."]),
    ("What is the capital?", "Canberra", ["Sure! Canberra."],
     ["Canberra. The capital of it is Sydney.", "Canberra. Just kidding, Sydney."]),
    ("Which language?", "C", ["It is C."], ["C++", "C#"]),
    ("How much?", "$50", ["50 dollars"], ["$50+"]),
    ("Which power?", "5 MW", ["It is 5 MW."], ["5 mW"]),
    ("Which way?", "to Paris", ["To Paris."], ["From Paris."]),
    ("Which version?", "3.1", ["It is 3.1."], ["3.10"]),
    ("Who?", "unknown", ["Unknown."], []),
]  # fmt: skip


@pytest.mark.parametrize(
    ("question", "reference", "plain", "others"), PLAIN_OR_NOT, ids=[c[1] for c in PLAIN_OR_NOT]
)
def test_for_a_guarantee_an_answer_must_be_plainly_right(question, reference, plain, others):
    assert [each for each in plain + others if is_right(question, reference, each, True)] == plain


@given(TEXTS, TEXTS)
def test_what_is_plainly_right_is_right(reference, answer):
    assert is_right("What?", reference, reference, True)
    assert is_right("What?", reference, answer, True) <= is_right("What?", reference, answer)
