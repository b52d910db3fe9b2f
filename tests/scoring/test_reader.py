"""The focused score agrees with a reader, at the default threshold."""

import pytest

from rds_guard import Policy, score
from rds_guard.scoring.tool_calls import ToolCall, tool_calls_text
from tests.helpers import MULTILINGUAL_ENCODER
from tests.scoring.reader_cases import DIFFERENT, NO_ANSWER, SAME
from tests.scoring.sentence_cases import REWORDED, RIVALS

THRESHOLD = Policy().cutoff


@pytest.mark.parametrize("kind", SAME)
def test_the_same_answer_is_confident(kind):
    question, replies = SAME[kind]
    for answer in replies:
        assert score((replies * 5)[:10], answer=answer, question=question).uncertainty <= THRESHOLD


@pytest.mark.parametrize("kind", DIFFERENT)
@pytest.mark.parametrize("with_question", [True, False])
def test_different_answers_are_uncertain(kind, with_question):
    question, one, other = DIFFERENT[kind]
    question = question if with_question else None
    for answer in (one, other, None):
        assert score([one, other] * 5, answer=answer, question=question).uncertainty > THRESHOLD
    assert score([other] * 10, answer=one, question=question).uncertainty > THRESHOLD


def test_most_rewordings_pass_and_nearly_all_rival_sentences_are_stopped():
    def passes(question, answer, replies):
        return score((replies * 5)[:10], answer=answer, question=question).uncertainty <= THRESHOLD

    reworded = [passes(q, answer, replies) for q, replies in REWORDED for answer in replies]
    rivals = [passes(question, one, [one, other]) for question, one, other in RIVALS]
    assert sum(reworded) >= 0.75 * len(reworded)
    assert sum(rivals) <= 0.1 * len(rivals)


@pytest.mark.parametrize("reply", NO_ANSWER)
def test_no_answer_agrees_with_nothing(reply):
    result = score([reply] * 10, answer=reply, question="Who won the 1937 Tour de France?")
    assert (result.uncertainty, result.declined, result.answer_declined) == (1, 10, True)


def test_tool_calls_are_compared_by_name_and_values():
    same = [
        tool_calls_text([ToolCall.of("pay", '{"to": "ann", "sum": 5}'), ToolCall.of("log", {})]),
        tool_calls_text([ToolCall.of("log", "{}"), ToolCall.of("pay", {"sum": 5.0, "to": "ann"})]),
    ]
    other = tool_calls_text(
        [ToolCall.of("refund", {"to": "ann", "sum": 5}), ToolCall.of("log", {})]
    )
    assert score(same, answer=same[0]).uncertainty == 0
    assert score(same, answer=other).uncertainty == 1


@pytest.mark.language_model
def test_a_multilingual_encoder_matches_paraphrases_in_other_scripts():
    same = ["Кошка спит на диване.", "На диване дремлет кошка."]
    different = ["Кошка спит на диване.", "Завтра будет сильный дождь."]
    assert score(same).uncertainty > THRESHOLD
    assert score(same, encoder=MULTILINGUAL_ENCODER).uncertainty <= THRESHOLD
    assert score(different, encoder=MULTILINGUAL_ENCODER).uncertainty > THRESHOLD
