"""The text of a message's document blocks, in LangChain's and the providers' formats."""

from base64 import b64decode
from collections.abc import Mapping
from contextlib import suppress

_TYPES = ("document", "search_result", "text-plain", "file", "input_file")
_TEXT_FORMATS = ("text/", "application/json", "txt", "md", "csv", "html")


def document_text(part: object) -> str:
    """Empty for a part that is no document, or whose text isn't in the request, such as a PDF."""
    if not isinstance(part, Mapping) or not (part.get("type") in _TYPES or "document" in part):
        return ""
    fields = dict(part)
    for name in ("file", "document", "source"):  # Each format nests its fields in its own way.
        fields |= inner if isinstance(inner := fields.get(name), Mapping) else {}
    if isinstance(text := fields.get("text") or fields.get("content"), str):
        return text
    if isinstance(text, list):
        return "\n".join(str(b["text"]) for b in text if isinstance(b, Mapping) and "text" in b)
    data = next(filter(None, map(fields.get, ("data", "base64", "file_data", "bytes"))), "")
    if fields.get("type") == "text":
        return str(data)
    kind = next(filter(None, map(fields.get, ("media_type", "mime_type", "format"))), "")
    if isinstance(data, str) and data.startswith("data:"):
        kind, _, data = data.removeprefix("data:").partition(",")
    if str(kind).startswith(_TEXT_FORMATS):
        with suppress(ValueError, TypeError):
            return (data if isinstance(data, bytes) else b64decode(data)).decode("utf-8-sig")
    return ""
