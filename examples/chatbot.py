"""A terminal chatbot over a few documents, which says so when it isn't sure. It needs no key.

python examples/chatbot.py [MODEL]
"""

import re
import sys

from langchain_core.output_parsers import StrOutputParser
from langchain_core.prompts import ChatPromptTemplate, MessagesPlaceholder
from langchain_core.runnables import RunnablePassthrough

from rds_guard import LocalChatModel, Policy, collect_verdicts, guard

DOCUMENTS = [
    "The Harbour Museum opens at 9 am and closes at 5 pm. It is closed on Mondays.",
    "A ticket to the museum costs 12 euros. Children under six get in free.",
    "The museum cafe is on the third floor. It serves soup, cake and coffee.",
]


def retrieve(inputs):
    """The two documents that share the most words with the question. Put your retriever here."""
    words = set(re.findall(r"\w+", inputs["question"].lower()))
    ranked = sorted(DOCUMENTS, key=lambda text: len(words & set(re.findall(r"\w+", text.lower()))))
    return " ".join(ranked[-2:])


prompt = ChatPromptTemplate([MessagesPlaceholder("history"), ("user", "{context}\n\n{question}")])
model = LocalChatModel(*sys.argv[1:])
chain = RunnablePassthrough.assign(context=retrieve) | prompt | model | StrOutputParser()
chatbot = guard(chain, Policy(on_uncertain="abstain", abstain_message="I'm not sure."))

history = []
print("Ask about the Harbour Museum. An empty line ends the chat.")
while True:
    print("> ", end="", flush=True)
    if not (question := sys.stdin.readline().strip()):
        break
    with collect_verdicts() as verdicts:
        reply = chatbot.invoke({"question": question, "history": history[-4:]})
    print("".join(filter(str.isprintable, reply)), f"({verdicts[0].status})")
    if verdicts[0].status == "confident":
        history += [("user", question), ("assistant", reply)]
