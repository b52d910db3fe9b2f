"""Make the API's replies: abstentions, central samples, and what a handler returns."""

from typing import Any

from rds_guard.engine.actions.reply_builder import ReplyBuilder
from rds_guard.engine.reporting.verdict import Outcome
from rds_guard.engine.requests.features import forces_tool, has_schema
from rds_guard.errors import ConfigurationError
from rds_guard.integrations.wire.json_data import as_json, field_of, set_verdict
from rds_guard.integrations.wire.request import Request
from rds_guard.scoring.text.json_text import parse_json
from rds_guard.verdict import Verdict


class ResponseBuilder(ReplyBuilder[Any]):
    def __init__(self, request: Request) -> None:
        self._request, self._endpoint = request, request.endpoint
        self.messages = request.body.get(self._endpoint.input_key)
        is_typed = has_schema(request.body)
        self.accepts_abstention = not (request.has_parser and is_typed)
        self.needs_structure = is_typed or forces_tool(request.body)
        self.built_refusal = False
        self.added = ""  # The text that follows the answer's own.

    def selected(self, outcome: Outcome) -> Any:
        answer = outcome.answer.native
        if outcome.selected is not outcome.answer:
            reply = self._endpoint.sample_reply(outcome.selected, as_json(answer))
            return self._request.build(reply)
        if not outcome.is_held:
            return answer
        checked = self._endpoint.checked_part(whole := as_json(answer), outcome.answer)
        return answer if checked is whole else self._request.build(checked)

    def followed_by(self, reply: Any, text: str) -> Any:
        self.added = text
        return self._request.build(self._endpoint.followed_by(as_json(reply), text))

    def accepts_text(self, text: str, outcome: Outcome) -> bool:
        return self.accepts_abstention or parse_json(text) is not None

    def from_text(self, text: str, outcome: Outcome) -> Any:
        # A caller that expects JSON or a tool call would retry on prose, but stops on a refusal.
        self.built_refusal = self.needs_structure and parse_json(text) is None
        answer, body = as_json(outcome.answer.native), self._request.body
        reply = self._endpoint.text_reply(text, answer, body, is_refusal=self.built_refusal)
        if self.built_refusal and self._request.has_remote_parser and has_schema(body):
            reply[self._endpoint.output_key] = []
        return self._request.build(reply)

    def from_handler(self, result: object, outcome: Outcome) -> Any:
        if not isinstance(result, self._request.reply_type):
            raise ConfigurationError(
                f"The handler of an uncertain answer returned {type(result).__name__}. "
                f"It must return a text or a {self._request.reply_type.__name__}."
            )
        return result

    def reroute(self, target: Any, *, blocking: bool) -> object:
        return self._request.send_to(target)

    def would_be_retried(self, error: Exception) -> bool:
        return self._request.would_be_retried(error)

    def with_verdict(self, reply: Any, verdict: Verdict) -> Any:
        if not field_of(reply, "error"):  # The parser would fail, and hide it.
            reply = self._request.parsed(reply)
        # Not on the message, which the app would send back to the server in the next turn.
        set_verdict(reply, verdict.to_dict())
        return reply
