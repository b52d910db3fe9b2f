"""Read the tools and the format that a request declares, however its client holds them."""

import json
import re
from dataclasses import replace

from pydantic import BaseModel

from rds_guard.scoring.conversation import Conversation

_ENUM = re.compile(r'"enum": (?=\[)')


def schemas_text(schemas: object) -> str:
    return json.dumps(schemas, default=_as_json, ensure_ascii=False, skipkeys=True)


def with_enum_values(conversation: Conversation, schemas: object) -> Conversation:
    text, decoder = schemas_text(schemas), json.JSONDecoder()
    lists = (decoder.raw_decode(text, found.end())[0] for found in _ENUM.finditer(text))
    values = (value for each in lists for value in each if isinstance(value, str))
    return replace(conversation, enum_values=tuple(dict.fromkeys(values)))


def _as_json(value: object) -> object:
    """A schema may still be the user's Pydantic class."""
    if isinstance(value, type) and issubclass(value, BaseModel):
        return value.model_json_schema()
    return str(value)
