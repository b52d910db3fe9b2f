"""A loopback server that stands in for the providers, so that tests use the real clients."""

from tests.stand_in.formats import Call, Say
from tests.stand_in.prompt_cache import LONG, PromptCache
from tests.stand_in.server import DROP, Fail, Seen, StandIn

__all__ = ["DROP", "LONG", "Call", "Fail", "PromptCache", "Say", "Seen", "StandIn"]
