import os
import subprocess
import sys

WATCH = """
import os, sys

def on_import(event, args):
    if event == "import" and args[0] == "onnxruntime":
        print(os.environ.get("ORT_DISABLE_TELEMETRY"))
    if event in ("socket.connect", "socket.getaddrinfo"):
        print(event, args)

sys.addaudithook(on_import)
import rds_guard
rds_guard.score(["It is a red fruit.", "A crimson berry."], method="rds")
"""


def test_scoring_turns_telemetry_off_before_the_import_and_opens_no_connection():
    plain = {name: value for name, value in os.environ.items() if not name.startswith("ORT_")}
    run = subprocess.run([sys.executable, "-c", WATCH], env=plain, capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "1\n")
