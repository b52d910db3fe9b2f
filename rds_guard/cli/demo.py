"""`rds-guard demo`: the guard at work on a local model, with no key."""

from dataclasses import replace
from itertools import chain
from typing import Any

from rds_guard.cli import options
from rds_guard.cli.ask import answer, policy_from_flags, show_answer
from rds_guard.cli.terminal import escaped, progress, show, show_json

PASSAGE = (
    "The Skerrow Point lighthouse was built in 1874 on the island of Torsay. It is 41 metres tall "
    "and made of granite. Its first keeper was Ellen Marsh, who lived there with her two sons. "
    "The light has run by itself since 1962."
)
# Each part's heading, whether it is checked against the passage alone, and its questions.
PARTS = (
    (
        "Sure answers: the passage has them, so the samples agree",
        False,
        ("In what year was the lighthouse built?", "Who was the first keeper?"),
    ),
    (
        "Guesses: the passage doesn't say, so the samples scatter",
        False,
        ("How many steps does the lighthouse have?", "How much did the lighthouse cost to build?"),
    ),
    (
        "Replies checked against the passage, with no samples",
        True,
        ("Describe the lighthouse in three sentences.", "Summarize this."),
    ),
)


def demo(
    model: options.Model = None,
    base_url: options.BaseUrl = None,
    n: options.Samples = None,
    threshold: options.Threshold = None,
    as_json: options.Json = False,
) -> None:
    """Show a sure answer, a guess, and a reply checked against a passage. It needs no key."""
    from rds_guard.evaluation.runner import Runner

    is_local, target = options.is_local(model, base_url), options.target_from(model, base_url, None)
    sampling = policy_from_flags(None, is_local, n=n, threshold=threshold)
    grounded = replace(sampling, grounded=True, n=0)
    results: dict[str, list[dict[str, Any]]] = {}
    with progress("Asking") as report:
        for heading, is_grounded, questions in PARTS:
            report(len(results), len(PARTS))
            runner = Runner(policy=grounded if is_grounded else sampling, **target)
            results[heading] = [answer(runner, question, PASSAGE) for question in questions]
    if as_json:
        show_json({"passage": PASSAGE, "results": [*chain(*results.values())]})
        return
    show(escaped(PASSAGE, "italic"))
    for heading, found in results.items():
        show(escaped(f"\n{heading}", "bold underline"))
        for result in found:
            show()
            show_answer(result)
