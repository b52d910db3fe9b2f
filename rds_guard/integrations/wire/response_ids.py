"""Ids for the replies that the guard writes on the Responses API.

The server doesn't know these replies. To continue from one, the guard needs its *turn*: the request
fields that hold the conversation up to that reply.
"""

import hashlib
import json
import zlib
from base64 import urlsafe_b64decode, urlsafe_b64encode
from contextlib import suppress
from uuid import uuid4

from rds_guard.engine.lru import LRUCache
from rds_guard.errors import ConfigurationError
from rds_guard.integrations.wire.json_data import Json, only
from rds_guard.policy import Policy

_PREFIX = "resp_rds"
_SHORT_ID = len(_PREFIX) + 32  # Characters. Whatever follows them is a packed turn.
_LONGEST_ID = 16_000
_LARGEST_PACKED = 256_000  # Bytes of JSON, before compression.
_BYTES_PER_WEIGHT = 128_000  # So a proxy keeps 128 MB of turns at most.

_MESSAGE_PREFIX = "msg_rds"
_TEXT_KEY = len(_MESSAGE_PREFIX) + 16  # Characters. A message's id begins with its text's hash.

_turns = LRUCache[Json](1000)
_texts = LRUCache[str](1000)


def new_id(turn: Json | None, *, is_portable: bool) -> str:
    """A portable id holds its turn if that fits, so that any replica can continue from it."""
    short_id, weight = f"{_PREFIX}{uuid4().hex}", 1
    if turn is None:
        return short_id
    if is_portable:
        data = json.dumps(turn, separators=(",", ":")).encode()
        if len(data) <= _LARGEST_PACKED:
            long_id = short_id + urlsafe_b64encode(zlib.compress(data)).decode().rstrip("=")
            if len(long_id) <= _LONGEST_ID:
                return long_id
        weight += len(data) // _BYTES_PER_WEIGHT
    _turns.setdefault(short_id, turn, weight)
    return short_id


def turn_of(response_id: object) -> Json | None:
    """The turn of one of the guard's replies, or None for any other id."""
    if not (isinstance(response_id, str) and response_id.startswith(_PREFIX)):
        return None
    if turn := _turns.get(response_id) or _unpacked(response_id[_SHORT_ID:_LONGEST_ID]):
        return turn
    raise ConfigurationError(
        f"previous_response_id={response_id[:_SHORT_ID]!r} is a reply that the guard wrote, "
        "and this process doesn't have it. Send the conversation in `input`."
    )


def new_message_id(text: str) -> str:
    key = f"{_MESSAGE_PREFIX}{hashlib.sha256(ascii(text).encode()).hexdigest()}"[:_TEXT_KEY]
    _texts.setdefault(key, text)
    return key + uuid4().hex


def written_out(item: object) -> object:
    """An item of `input`, or the message itself if the item only refers to one of the guard's."""
    if not (isinstance(item, dict) and item.keys() <= {"type", "id"}):
        return item
    if not (key := str(item.get("id"))[:_TEXT_KEY]).startswith(_MESSAGE_PREFIX):
        return item
    # A replica that has never written this text knows only that the guard gave no answer.
    return {"role": "assistant", "content": _texts.get(key) or Policy.abstain_message}


def _unpacked(packed: str) -> Json | None:
    """Anyone can make up such an id, so it may set only what a request could set anyway."""
    with suppress(ValueError, zlib.error, RecursionError):
        data = zlib.decompressobj().decompress(urlsafe_b64decode(packed + "=="), _LARGEST_PACKED)
        turn = json.loads(data)
        if isinstance(turn, dict) and isinstance(turn.get("input"), list):
            return only(turn, "previous_response_id", "input")
    return None
