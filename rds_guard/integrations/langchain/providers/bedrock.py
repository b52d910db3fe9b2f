"""langchain-aws, and botocore."""

import copy
import math
from typing import Any

from rds_guard.engine.requests.nested_settings import normalize_name
from rds_guard.engine.sampling.interface import SampleRequest
from rds_guard.integrations.langchain.providers import provider as shared
from rds_guard.integrations.langchain.providers.provider import Provider, Settings
from rds_guard.models import is_of_class

_SETTINGS = ("temperature", "topP", "inferenceConfig", "additionalModelRequestFields")


def _adjust(model: Any, kwargs: Settings, request: SampleRequest) -> None:
    for name in [name for name in kwargs if normalize_name(name) == "inferenceconfig"]:
        shared.set_temperature(kwargs, name, request)
    if not is_of_class(model.client, "BaseClient"):
        return

    def make_request(operation: Any, sent: Settings) -> Any:
        seconds = request.timeout(client.meta.config.read_timeout)
        sent["context"]["read_timeout"] = math.ceil(seconds)
        return type(endpoint).make_request(endpoint, operation, sent)

    client = object.__new__(type(model.client))  # `copy.copy` would recurse in its `__getattr__`.
    vars(client).update(vars(model.client))
    vars(model)["client"] = client
    endpoint = client._endpoint = copy.copy(client._endpoint)
    endpoint.make_request = make_request
    endpoint._needs_retry = endpoint._needs_retry and (lambda *_: False)  # Fail if it is renamed.


def _payload(model: Any, kwargs: Settings) -> Any:
    given = {normalize_name(name): value for name, value in kwargs.items()}
    return model._converse_params(**{n: given[n.lower()] for n in _SETTINGS if n.lower() in given})


CONVERSE = Provider(adjust=_adjust, payload=_payload, mark=shared.mark_by_kwarg)
OTHER = Provider(adjust=_adjust, mark=shared.mark_by_kwarg)
