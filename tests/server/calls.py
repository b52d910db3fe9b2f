"""Call a proxy, with the SDK or with plain HTTP."""

import json
import socket

import httpx2
from openai import OpenAI

from tests.helpers import QUESTION

CHAT, RESPONSES = "/v1/chat/completions", "/v1/responses"


def asking(route=CHAT, question=QUESTION, **fields):
    said = (
        {"messages": [{"role": "user", "content": question}]}
        if route == CHAT
        else {"input": question}
    )
    return {"model": "small", **said, **fields}


def events(response):
    lines = [line.removeprefix("data: ") for line in response.text.splitlines() if "data: " in line]
    return [json.loads(line) for line in lines if line != "[DONE]"]


def verdict(response):
    is_stream = "event-stream" in response.headers["content-type"]
    return (events(response)[-1] if is_stream else response.json())["rds"]


def error_of(response):
    """The status and the code of an error, which must have OpenAI's shape."""
    error = response.json()["error"]
    assert error.keys() == {"message", "type", "param", "code"}
    return response.status_code, error["code"]


class Caller:
    def __init__(self, proxy, key="sk-caller"):
        self.proxy, self.key = proxy, key
        self.sdk = OpenAI(base_url=proxy.url, api_key=key or "none", max_retries=0, timeout=60)
        headers = {"authorization": f"Bearer {key}"} if key else {}
        self.http = httpx2.Client(base_url=proxy.root, headers=headers, timeout=60)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.sdk.close()
        self.http.close()

    def ask(self, route=CHAT, question=QUESTION, headers=None, **fields):
        return self.http.post(route, json=asking(route, question, **fields), headers=headers)

    def post(self, content, route=CHAT):
        return self.http.post(route, content=content, headers={"content-type": "application/json"})

    def begin(self, body, length=None):
        """Send a request on a socket of its own, and return that without reading from it."""
        data = json.dumps(body).encode()
        head = (
            f"POST {CHAT} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
            f"Authorization: Bearer {self.key}\r\nContent-Length: {length or len(data)}\r\n\r\n"
        )
        connection = socket.create_connection(("127.0.0.1", self.proxy.port), timeout=60)
        connection.sendall(head.encode() + data)
        return connection
