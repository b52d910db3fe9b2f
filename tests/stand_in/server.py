import json
import threading
import time
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

from tests.stand_in import formats
from tests.stand_in.formats import Call, Say

DROP = object()  # Close the connection with no reply.


@dataclass
class Fail:
    status: int
    message: str = "nope"
    code: str | None = None
    headers: dict = field(default_factory=dict)


@dataclass
class Seen:
    path: str
    body: dict
    headers: dict
    at: float = field(default_factory=time.monotonic)

    def setting(self, *names):
        more = self.body.get("additionalModelRequestFields") or {}
        groups = map(self.body.get, ("options", "generationConfig", "inferenceConfig"))
        layers = (more.get("inferenceConfig"), more, self.body, *groups)
        values = (layer.get(name) for layer in layers if layer for name in names)
        return next((value for value in values if value is not None), None)

    @property
    def n(self):
        return self.setting("n", "candidateCount") or 1

    @property
    def temperature(self):
        return self.setting("temperature")

    @property
    def wants_logprobs(self):
        return bool(self.body.get("logprobs")) or "logprobs" in str(self.body.get("include"))

    @property
    def is_marked(self):
        return "cache_control" in str(self.body) or "cachePoint" in str(self.body)

    @property
    def is_sample(self):
        return self.temperature == 1 or self.n > 1 or self.wants_logprobs


class StandIn:
    """It says `answer` to the user's own request, and `samples` in turn to the guard's.

    Either may be a function of the request. `hook` sees each request first, and may return a
    `Fail` or `DROP`. Like a real model, it gives the answer every time when decoding is greedy.
    Like OpenAI's newer models, it refuses a chat completion with `n`.
    """

    usual_n = "refused"  # Or "taken", as by older models, or "ignored", as by some gateways.

    def __init__(self, answer="Paris", samples=None):
        self.reset(answer, samples)
        self._in_flight, self._open, self._lock = 0, 0, threading.Lock()
        self._http = _Server(("127.0.0.1", 0), _Handler)
        self._http.stand_in = self
        self.root = f"http://127.0.0.1:{self._http.server_port}"
        self.url = f"{self.root}/v1"
        threading.Thread(target=self._http.serve_forever, args=[0.01], daemon=True).start()

    def reset(self, answer="Paris", samples=None):
        self.answer, self.samples = answer, samples
        self.hook = lambda seen: None
        self.n = self.usual_n
        self.gives_logprobs = True
        self.delay = 0.0
        self.cache = None  # A `PromptCache`.
        self.writing = 0.0  # Seconds from a reply's first words to its end.
        self.rewrite = lambda reply: reply  # To make a reply that strays from the API.
        self.headers = {}
        self.seen = []
        self.others = []  # The requests that ask for no reply.
        self.most_samples_at_once = self.most_at_once = 0
        self.released = threading.Event()  # Hooks wait on this to hang a request.
        self._turn = count()

    def close(self):
        self.released.set()
        self._http.shutdown()
        self._http.server_close()

    def disagree(self):
        self.answer, self.samples = "Lyon", ["Nice", "Lille", "Brest", "Metz", "Dijon"]

    def hang_samples(self):
        self.hook = lambda seen: self.released.wait() and DROP if seen.is_sample else None

    @property
    def sample_requests(self):
        return [seen for seen in self.seen if seen.is_sample]

    def respond(self, seen):
        with self._lock:
            self.seen.append(seen)
            self._in_flight += seen.is_sample
            self._open += 1
            self.most_at_once = max(self.most_at_once, self._open)
            self.most_samples_at_once = max(self.most_samples_at_once, self._in_flight)
        try:
            time.sleep(self.delay)
            if hooked := self.hook(seen):
                return hooked
            is_groq = seen.path.startswith("/openai/v1/")  # It refuses only more than one.
            has_n = seen.n > 1 if is_groq else "n" in seen.body and "/chat/" in seen.path
            if self.n == "refused" and has_n:
                return Fail(400, "Unsupported parameter: 'n'.", "unsupported_parameter")
            count = 1 if self.n == "ignored" else seen.n
            prompt = {"prompt": self.cache.use(seen)} if self.cache else {}
            return [replace(self._say(seen), **prompt) for _ in range(count)]
        finally:
            with self._lock:
                self._in_flight -= seen.is_sample
                self._open -= 1

    def _say(self, seen):
        is_fixed = seen.setting("seed", "random_seed") is not None
        is_narrow = seen.setting("top_k", "topK") == 1 or (seen.setting("top_p", "topP") or 1) < 0.1
        is_greedy = is_fixed or is_narrow or seen.temperature == 0
        said = self.samples if seen.is_sample and self.samples and not is_greedy else self.answer
        said = said(seen) if callable(said) else said
        said = said[next(self._turn) % len(said)] if isinstance(said, list) else said
        if isinstance(said, Call):
            return Say("", calls=[said])
        return said if isinstance(said, Say) else Say(said)


class _Server(ThreadingHTTPServer):
    request_queue_size = 1024

    def handle_error(self, request, client_address):
        """Clients hang up on purpose in these tests."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *args):
        pass

    def _seen(self, body):
        return Seen(self.path, body, {name.lower(): v for name, v in self.headers.items()})

    def do_GET(self):
        self.server.stand_in.others.append(self._seen({}))
        self._send(200, {"object": "list", "data": [{"id": "small", "object": "model"}]})

    def do_POST(self):
        stand_in = self.server.stand_in
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        if self.path.endswith("/embeddings"):
            stand_in.others.append(self._seen(body))
            self._send(200, formats.embeddings(body))
            return
        if "/count_tokens" in self.path:
            stand_in.others.append(self._seen(body))
            self._send(200, {"input_tokens": formats.PROMPT_TOKENS})
            return
        if self.path.endswith(("/compact", "/input_tokens")):
            stand_in.others.append(self._seen(body))
            self._send(200, {"object": self.path.rpartition("/")[2]})
            return
        seen = self._seen(body)
        result = stand_in.respond(seen)
        if result is DROP:
            self.close_connection = True
        elif isinstance(result, Fail):
            error = {"message": result.message, "code": result.code or result.status}
            self._send(result.status, {"error": error, "message": result.message}, result.headers)
        else:
            reply = formats.reply(seen, result, seen.wants_logprobs and stand_in.gives_logprobs)
            self._send(200, stand_in.rewrite(reply), stand_in.headers, stand_in.writing)

    def _send(self, status, reply, headers=None, writing=0):
        is_stream = isinstance(reply, str)
        data = reply if is_stream or isinstance(reply, bytes) else json.dumps(reply)
        data = data if isinstance(data, bytes) else data.encode()
        time.sleep(0 if is_stream else writing)
        self.send_response(status)
        kind = "text/event-stream" if is_stream else "application/json"
        usual = {"content-type": kind, "content-length": len(data)}
        for name, value in (usual | (headers or {})).items():
            self.send_header(name, str(value))
        self.end_headers()
        if is_stream and writing:
            begun = data.index(b"\n\n", data.index(b"delta")) + 2
            self.wfile.write(data[:begun])
            time.sleep(writing)
            data = data[begun:]
        self.wfile.write(data)
