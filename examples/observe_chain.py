"""Log the scores of a chain that stays as it is. It needs OPENAI_API_KEY and langchain-openai."""

import logging

from langchain_core.output_parsers import StrOutputParser
from langchain_core.prompts import ChatPromptTemplate
from langchain_openai import ChatOpenAI

from rds_guard import RDSCallbackHandler

logging.basicConfig(format="%(name)s: %(message)s")
log = logging.getLogger("answers")
log.setLevel(logging.INFO)

model = ChatOpenAI(model="gpt-5.6-luna")
chain = ChatPromptTemplate.from_template("Answer briefly: {question}") | model | StrOutputParser()

handler = RDSCallbackHandler(
    model,
    on_verdict=lambda verdict: log.info("%s, uncertainty %s", verdict.status, verdict.uncertainty),
)
for question in ("What is the capital of France?", "Who came ninth in the 1937 Tour de France?"):
    print(repr(chain.invoke({"question": question}, {"callbacks": [handler]})))
