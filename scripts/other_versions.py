"""Run the integration tests in a new environment, on other releases of LangChain and the SDKs.

`newest` takes the latest that pyproject.toml allows, and `lowest` the earliest. Further arguments
go to pytest. The environment has no PyTorch, so the tests that need a local model are left out.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
VARIED = re.compile(r"(langchain-core|langchain|langgraph|openai|anthropic)>=([\d.]+)")
FOR_TESTS = re.compile("langchain|openai|pydantic|instructor|opentelemetry|pytest|hypothesis|gguf")


def requirements(release):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    slim = (ROOT / "requirements-slim.txt").read_text("utf-8").splitlines()
    wanted = [line for line in slim if not line.startswith("#")]
    wanted += [*extras["agents"], *extras["anthropic"], *extras["serve"]]
    wanted += filter(FOR_TESTS.match, extras["dev"])
    lowest = [f"{found[1]}=={found[2]}" for found in map(VARIED.match, wanted) if found]
    return [*lowest, *wanted] if release == "lowest" else wanted


def run_tests(release, for_pytest):
    with tempfile.TemporaryDirectory() as folder:
        venv.create(folder, with_pip=True)
        python = str(Path(folder, "Scripts" if sys.platform == "win32" else "bin", "python"))
        pip = [python, "-m", "pip"]
        subprocess.run([*pip, "install", "-q", *requirements(release)], check=True)
        installed = subprocess.check_output([*pip, "freeze"], text=True).split()
        print(*(each for each in installed if re.match("lang|openai|anthropic", each)), flush=True)
        tests = ["tests/integrations", "-m", "not language_model and not llama_server"]
        return subprocess.run([python, "-m", "pytest", *tests, *for_pytest], cwd=ROOT).returncode


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", choices=["newest", "lowest"])
    known, rest = parser.parse_known_args()
    sys.exit(run_tests(known.release, rest))
