"""Whether cutting a part of a reply would take a whole step out of a procedure."""

from collections.abc import Sequence

from rds_guard.scoring.conversation import Conversation
from rds_guard.scoring.languages import english
from rds_guard.scoring.text.blocks import Block
from rds_guard.scoring.text.markup import plain
from rds_guard.scoring.text.patterns import occurs
from rds_guard.scoring.text.question import read_question
from rds_guard.scoring.text.sentences import split_sentences

_COMMANDS = 0.5  # The share of a list's items that open with an order, if it is a procedure.
_NEAR = 50  # Blocks.


def is_step(
    text: str, blocks: Sequence[Block], at: int, rest: str, conversation: Conversation
) -> bool:
    """`rest` is what would be left of the block at `at`."""
    block = blocks[at]
    said = text[block.start : block.end]
    cut = [plain(each) for each in split_sentences(said) if each not in rest]
    if not block.is_item:
        return any(occurs(english.OPENS_STEP, each) for each in cut) or (
            any(map(_is_order, cut)) and read_question(conversation, [text]).wants == "steps"
        )
    if any(_is_order(each) for each in split_sentences(rest)):
        return False
    first = at
    while first > max(at - _NEAR, 0) and _is_in_list(blocks[first - 1], block):
        first -= 1
    last = at
    while last + 1 < min(at + _NEAR, len(blocks)) and _is_in_list(blocks[last + 1], block):
        last += 1
    items = [text[b.start : b.end] for b in blocks[first : last + 1] if b.indent == block.indent]
    lead = "".join(text[each.start : each.end] for each in blocks[first - 1 : first] if first)
    if rest and not any(map(_is_order, cut)):
        return False  # Only a remark on the step goes.
    if occurs(english.NAMES_STEPS, lead) or any(
        occurs(english.OPENS_STEP, plain(i)) for i in items
    ):
        return True
    if not block.number or occurs(english.NAMES_POINTS, f"{lead} {conversation.question}"[-400:]):
        return False
    is_ordering = sum(map(_is_order, items)) > _COMMANDS * len(items)
    return is_ordering or read_question(conversation, [text]).wants == "steps"


def _is_in_list(other: Block, item: Block) -> bool:
    is_sibling = other.is_item and bool(other.number) == bool(item.number)
    return other.indent > item.indent or (other.indent == item.indent and is_sibling)


def _is_order(sentence: str) -> bool:
    parts = plain(sentence).lower().split(": ", 1)  # It may follow a label.
    return any(part.partition(" ")[0] in english.COMMANDS for part in parts)
