"""Ask a cheap model first, and a strong one only when the cheap one isn't sure.

It needs OPENAI_API_KEY and langchain-openai.
"""

from langchain_core.callbacks import get_usage_metadata_callback
from langchain_openai import ChatOpenAI

from rds_guard import Policy, guard, verdict_of

QUESTIONS = [
    "What is the capital of France?",
    "How many legs does a spider have?",
    "Who came ninth in the 1937 Tour de France?",
]

strong = guard(ChatOpenAI(model="gpt-5.6-sol"), Policy(on_uncertain="abstain", early_stop=True))
cascade = guard(ChatOpenAI(model="gpt-5.6-luna"), Policy(on_uncertain=strong, early_stop=True))

with get_usage_metadata_callback() as counter:
    replies = cascade.batch([*QUESTIONS])

for question, reply in zip(QUESTIONS, replies, strict=True):
    print(question, repr(reply.text))
went_on = sum(verdict.action == "reroute" for verdict in map(verdict_of, replies) if verdict)
print(f"{went_on} of {len(QUESTIONS)} questions went on to the strong model.")
for name, usage in counter.usage_metadata.items():
    print(f"{name}: {usage['input_tokens']} tokens in, {usage['output_tokens']} out")
