"""Turn an error into a one-line message and an exit code."""

import errno
import os
from typing import Any

from rds_guard.errors import RDSGuardError

FAILED, BAD_INPUT = 1, 2


def explain_error(error: Any) -> tuple[str, int] | None:
    """The message and exit code for an expected error, or None for a bug."""
    if isinstance(error, RDSGuardError):
        return str(error), BAD_INPUT
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"Can't write the output: {error.strerror}. Free some space.", FAILED
    if hasattr(error, "format_message"):  # A usage error.
        return f"{error.format_message().rstrip('.')}. See --help.", BAD_INPUT
    if not type(error).__module__.startswith("openai"):
        return None
    status = getattr(error, "status_code", None)
    if status is None:
        return f"The request failed: {error} Check --base-url and the network.", FAILED
    if status == 401:
        return "The server refused the key (HTTP 401). Check OPENAI_API_KEY.", BAD_INPUT
    detail = error.body.get("message") if isinstance(error.body, dict) else error.body
    detail = str(detail).replace(os.environ.get("OPENAI_API_KEY") or "\0", "***")[:300]
    is_input = status in (400, 403, 404, 422)
    return f"The server answered HTTP {status}: {detail}", BAD_INPUT if is_input else FAILED
