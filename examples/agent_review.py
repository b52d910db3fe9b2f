"""An agent whose uncertain refund waits for a person.

It needs OPENAI_API_KEY, langchain-openai and the agents extra.
"""

from langchain.agents import create_agent
from langchain_core.messages import HumanMessage
from langchain_core.runnables import RunnableConfig
from langchain_core.tools import tool
from langgraph.checkpoint.memory import InMemorySaver
from langgraph.types import Command

from rds_guard import Policy, RDSMiddleware


@tool
def refund(order: str, euros: float) -> str:
    """Refund part or all of an order."""
    print(f"Refunded {euros} euros on {order!r}.")
    return "Done."


agent = create_agent(
    "openai:gpt-5.6-luna",
    [refund],
    middleware=[RDSMiddleware(Policy(on_uncertain="review"), tools=["refund"])],
    checkpointer=InMemorySaver(),
)

thread: RunnableConfig = {"configurable": {"thread_id": "1"}}
task = "Order A17 cost 80 euros and arrived a little scratched. Refund a fair part of it."
result = agent.invoke({"messages": [HumanMessage(task)]}, thread)
while pauses := result.get("__interrupt__"):
    request = pauses[0].value
    print(f"The model isn't sure of: {request['action_requests'] or request['answer']!r}")
    decision = "approve" if input("Go ahead? [y/N] ").strip().lower() == "y" else "reject"
    result = agent.invoke(Command(resume=decision), thread)
print(repr(result["messages"][-1].text))
