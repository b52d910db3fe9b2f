"""Answer from retrieved passages, and cut what they don't support. It needs no key.

python examples/rag.py [MODEL]

With no MODEL, a fixed reply stands in for one. MODEL is a Hugging Face chat model to run locally,
such as HuggingFaceTB/SmolLM2-360M-Instruct.
"""

import sys

from langchain_core.embeddings import Embeddings
from langchain_core.language_models import BaseChatModel, FakeListChatModel
from langchain_core.prompts import ChatPromptTemplate
from langchain_core.runnables import RunnablePassthrough
from langchain_core.vectorstores import InMemoryVectorStore
from sentence_transformers import SentenceTransformer

from rds_guard import LocalChatModel, Policy, guard, verdict_of

PASSAGES = [
    "Bikes can be returned within 30 days of delivery. Refunds go to the original card, and take "
    "5 working days. Return shipping costs $25.",
    "The frame has a warranty of 10 years. The battery has one of 2 years.",
    "The workshop is open from Tuesday to Saturday, from 9:00 to 17:00.",
]
QUESTION = "Tell me about returns."
REPLY = (
    "You can return a bike within 30 days of delivery. The refund goes to your original card, and "
    "takes 5 working days. Return shipping costs $15."
)


class MiniLM(Embeddings):
    def __init__(self) -> None:
        self._model = SentenceTransformer("sentence-transformers/all-MiniLM-L6-v2")

    def embed_documents(self, texts: list[str]) -> list[list[float]]:
        return [[float(value) for value in row] for row in self._model.encode(texts)]

    def embed_query(self, text: str) -> list[float]:
        return self.embed_documents([text])[0]


retriever = InMemoryVectorStore.from_texts(PASSAGES, MiniLM()).as_retriever(search_kwargs={"k": 2})
prompt = ChatPromptTemplate([("system", "Answer from this:\n\n{context}"), ("user", "{question}")])
model: BaseChatModel = (
    LocalChatModel(sys.argv[1]) if sys.argv[1:] else FakeListChatModel(responses=[REPLY])
)
context = retriever | (lambda found: "\n\n".join(each.page_content for each in found))
chain = (
    RunnablePassthrough.assign(context=(lambda given: given["question"]) | context) | prompt | model
)

# `include_samples` puts the text that was cut on the verdict, to show it here.
policy = Policy(grounded=True, n=0, on_uncertain="trim", include_samples=True)
reply = guard(chain, policy).invoke({"question": QUESTION})
print(reply.text)
if verdict := verdict_of(reply):
    print(f"\n[{verdict.status}, {verdict.action}, {verdict.usage.requests} further requests]")
    for claim in verdict.claims or ():
        if claim.reason:
            print(f"{claim.reason}: {claim.text!r}. The passages have: {claim.rivals}")
