"""A terminal chatbot over a few documents, which says so when it isn't sure. It needs no key.

Try "hi", then "How much is a ticket?", then "What is the director's name?".

python examples/chatbot.py [MODEL]
"""

import re
import sys
from typing import Any

from langchain_core.output_parsers import StrOutputParser
from langchain_core.prompts import ChatPromptTemplate, MessagesPlaceholder
from langchain_core.runnables import RunnablePassthrough

from rds_guard import LocalChatModel, Policy, collect_verdicts, guard

DOCUMENTS = [
    "The Harbour Museum opens at 9 am and closes at 5 pm. It is closed on Mondays.",
    "A ticket to the museum costs 12 euros. Children under six get in free.",
    "The museum cafe is on the third floor. It serves soup, cake and coffee.",
]


def retrieve(inputs: dict[str, Any]) -> str:
    """The two documents that share the most words with the question. Put your retriever here."""
    words = set(re.findall(r"\w+", inputs["question"].lower()))
    ranked = sorted(DOCUMENTS, key=lambda text: len(words & set(re.findall(r"\w+", text.lower()))))
    return " ".join(ranked[-2:])


# With the documents in the system message, the guard sees a greeting for what it is.
prompt = ChatPromptTemplate(
    [
        ("system", "You are the museum's assistant. Answer briefly from these notes. {context}"),
        MessagesPlaceholder("history"),
        ("user", "{question}"),
    ]
)
model = LocalChatModel(sys.argv[1] if sys.argv[1:] else "HuggingFaceTB/SmolLM2-360M-Instruct")
chain = RunnablePassthrough.assign(context=retrieve) | prompt | model | StrOutputParser()
chatbot = guard(chain, Policy(on_uncertain="abstain", abstain_message="I'm not sure.", timeout=300))

history: list[tuple[str, str]] = []
print("Ask about the Harbour Museum. An empty line ends the chat.")
while True:
    print("> ", end="", flush=True)
    if not (question := sys.stdin.readline().strip()):
        break
    with collect_verdicts() as verdicts:
        reply = chatbot.invoke({"question": question, "history": history[-4:]})
    [verdict] = verdicts
    is_skipped = any(note.code == "skipped" for note in verdict.notes)
    text = "".join(filter(str.isprintable, " ".join(reply.split())))
    print(text, "(skipped)" if is_skipped else f"({verdict.status})")
    if verdict.action == "pass":
        history += [("user", question), ("assistant", reply)]
