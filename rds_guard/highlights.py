"""Cut an answer into the parts that are doubtful and those that aren't, for showing it."""

from collections.abc import Iterator, Sequence

from rds_guard.verdict import Claim

_MAX_RIVALS = 3
_LONGEST = 120  # Characters shown of a claim.


def parts_of(answer: str, claims: Sequence[Claim] | None) -> Iterator[tuple[str, bool]]:
    """Yield each stretch of the answer, and whether a doubtful claim covers it."""
    position = 0
    for claim in doubtful(claims):
        if claim.start is not None and claim.end is not None and claim.end > position:
            yield answer[position : claim.start], False
            yield answer[max(claim.start, position) : claim.end], True
            position = claim.end
    yield answer[position:], False


def doubtful(claims: Sequence[Claim] | None) -> list[Claim]:
    return [claim for claim in claims or () if claim.reason]


def words_of(claim: Claim) -> str:
    """The claim on one line, after its tool and path if it has them."""
    place = f"{claim.tool or ''}{claim.path or ''}"
    words = " ".join((claim.text or "").split())
    return f"{place}{': ' * bool(place)}{words[:_LONGEST]}{'…' * (len(words) > _LONGEST)}"


def why_doubtful(claim: Claim, is_grounded: bool = False) -> str:
    evidence = "the sources" if is_grounded else "the samples"
    if claim.reason == "unsupported":
        return f"{evidence} don't have this"
    rivals = ", ".join(f'"{" ".join(each.split())}"' for each in (claim.rivals or ())[:_MAX_RIVALS])
    return f"{evidence} say {rivals}" if rivals else f"{evidence} differ"
