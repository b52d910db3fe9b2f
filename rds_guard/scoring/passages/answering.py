"""Whether what a short answer adds to its question is in the fact that the question is about."""

from collections.abc import Set

from rds_guard.scoring.passages import wording
from rds_guard.scoring.passages.placing import Spot, Statement
from rds_guard.scoring.places import ROOT
from rds_guard.scoring.text.question import Question

_FEW = 2  # An answer that adds more words than this may be only rewording.
_REFERRING = ("it", "its", "he", "his", "she", "her", "they", "their", "this", "these")


def misanswer(claim: Statement, question: Question, *, is_yes: bool | None) -> Spot:
    """Among the many words of a long reply one proves little, but here it is the whole answer."""
    content, asked = claim.content, {text[:ROOT] for text in question.asked}
    added = [term for term in content if term.text[:ROOT] not in asked]
    if len(added) > _FEW or not content:
        return Spot()
    has_value = any(term.value for term in content)
    if (denial := wording.denial(claim, is_brief=not has_value)).fit:
        return denial._replace(fit=1.0)
    if any(term.denied for term in claim.terms):
        return Spot()
    new = [content[at] for at in wording.new_words(claim, set())]
    if not added:  # It only affirms the question, which asks about its last word.
        return Spot(float(content[-1] in new or 2 * len(new) > len(content)))
    if has_value or is_yes is not None or question.wants == "yes_no":
        return Spot()
    is_new = any(term in new and not term.written.endswith("ly") for term in added)
    asked = {*filter(claim.passages.has_root, asked)}
    return Spot(float(is_new or _is_elsewhere({t.text[:ROOT] for t in added}, asked, claim)))


def _is_elsewhere(added: Set[str], asked: Set[str], claim: Statement) -> bool:
    """A fact has the whole question and an answer, and the claim's answer is in none like it."""
    passages = claim.passages
    nearest = passages.nearest(dict.fromkeys(sorted(asked), 1.0))
    meant = [at for at in nearest if asked < passages.facts[at].roots]
    for at in meant:
        fact, *after = passages.facts[at : at + 2]
        roots = {*fact.roots, *fact.context}
        if fact.is_cell or any(term.written in _REFERRING for term in fact.terms):
            return False
        for each in after:
            roots |= each.roots if each.terms and each.terms[0].written in _REFERRING else set()
        if roots & added:
            return False
    return bool(meant) and len(meant) == sum(asked <= fact.roots for fact in passages.facts)
