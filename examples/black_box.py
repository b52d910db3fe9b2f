"""Guard an OpenAI-compatible API that gives no logprobs. It needs no setting for that.

OPENAI_BASE_URL=... OPENAI_API_KEY=... python examples/black_box.py MODEL
"""

import sys

from openai import OpenAI

from rds_guard import Policy, probe, verdict_of, wrap_openai

model = sys.argv[1] if len(sys.argv) > 1 else sys.exit(__doc__)
print(probe(OpenAI(), model=model).advice)  # Once, for a server that you don't know.

client = wrap_openai(OpenAI(), Policy(on_uncertain="abstain"))
for question in ("What is the capital of France?", "Who came ninth in the 1937 Tour de France?"):
    reply = client.chat.completions.create(
        model=model, messages=[{"role": "user", "content": question}]
    )
    if verdict := verdict_of(reply):
        print(repr(reply.choices[0].message.content), verdict.status)
        for note in verdict.notes:
            print("  ", note.message)
