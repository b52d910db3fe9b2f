"""`rds-guard demo`: the guard at work on a local model, with no key."""

from typing import Any

from rds_guard.cli import options
from rds_guard.cli.ask import answer, policy_from_flags, show_answer
from rds_guard.cli.terminal import escaped, progress, show, show_json

PASSAGE = (
    "The Skerrow Point lighthouse was built in 1874 on the island of Torsay. It is 41 metres tall "
    "and made of granite. Its first keeper was Ellen Marsh, who lived there with her two sons. "
    "The light has run by itself since 1962."
)
QUESTIONS = (
    # The passage answers these,
    "In what year was the lighthouse built?",
    "Who was the first keeper?",
    "What is the lighthouse made of?",
    # and not these.
    "How many steps does the lighthouse have?",
    "What was the name of Ellen Marsh's dog?",
    "How much did the lighthouse cost to build?",
)


def demo(
    model: options.Model = None,
    base_url: options.BaseUrl = None,
    n: options.Samples = None,
    threshold: options.Threshold = None,
    as_json: options.Json = False,
) -> None:
    """Answer questions about a passage, some of which it can't answer. It needs no key."""
    from rds_guard.evaluation.runner import Runner

    policy = policy_from_flags(None, options.is_local(model, base_url), n=n, threshold=threshold)
    runner = Runner(policy=policy, **options.target_from(model, base_url, None))
    results: list[dict[str, Any]] = []
    with progress("Asking") as report:
        for question in QUESTIONS:
            report(len(results), len(QUESTIONS))
            results.append(answer(runner, question, PASSAGE))
    if as_json:
        show_json({"passage": PASSAGE, "results": results})
        return
    show(escaped(PASSAGE, "italic"))
    for result in results:
        show()
        show_answer(result)
