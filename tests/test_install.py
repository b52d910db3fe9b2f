"""The declared dependencies match the imports, and the slim install needs no PyTorch."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from rds_guard import MissingExtraError

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
NEED_PYTORCH = {"torch", "transformers", "sentence-transformers"}
EXTRAS = ["agents", "anthropic", "eval", "serve"]
USED_BY_UVICORN = {"httptools", "uvloop"}


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def imported_modules():
    for path in (ROOT / "rds_guard").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.split(".")[0]


def test_the_package_declares_what_it_imports_and_nothing_else():
    extras = PROJECT["optional-dependencies"]
    optional = (each for extra in EXTRAS for each in extras[extra])
    declared = {*map(name_of, [*PROJECT["dependencies"], *optional])}
    providers = packages_distributions()
    modules = {*imported_modules()} - sys.stdlib_module_names - {"rds_guard"}
    provided_by = {module: {*map(name_of, providers[module])} for module in modules}
    assert [module for module, names in provided_by.items() if not names & declared] == []
    assert declared - set().union(*provided_by.values()) == USED_BY_UVICORN


def test_the_slim_requirements_are_the_dependencies_without_pytorch():
    lines = (ROOT / "requirements-slim.txt").read_text().splitlines()
    wanted = [each for each in PROJECT["dependencies"] if name_of(each) not in NEED_PYTORCH]
    assert [line for line in lines if not line.startswith("#")] == wanted


@pytest.mark.parametrize("extra", EXTRAS)
def test_a_missing_extra_names_its_packages(extra):
    packages = " ".join(map(name_of, PROJECT["optional-dependencies"][extra]))
    assert str(MissingExtraError.of("It", extra)).endswith(f"pip install {packages}")


def test_the_dockerfile_installs_the_serve_extra():
    packages = " ".join(map(name_of, PROJECT["optional-dependencies"]["serve"]))
    assert f"requirements-slim.txt \\\n    {packages}\n" in (ROOT / "Dockerfile").read_text()


def test_the_readme_installs_the_pinned_pytorch():
    """With any other version, the constraints would replace the CPU build by the CUDA one."""
    pinned = re.search(r"^torch==\S+", (ROOT / "constraints.txt").read_text(), re.M)[0]
    assert f"pip install {pinned} --index-url" in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.server_process
def test_everything_else_works_with_pytorch_hidden():
    hidden = [name.replace("-", "_") for name in NEED_PYTORCH]
    program = f"""
import importlib.machinery, runpy, sys

class Finder(importlib.machinery.PathFinder):
    @classmethod
    def find_spec(cls, name, *rest):
        return None if name in {hidden} else super().find_spec(name, *rest)

sys.meta_path[sys.meta_path.index(importlib.machinery.PathFinder)] = Finder
runpy.run_module("tests.slim_install", run_name="__main__")
"""
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True
    )
    assert "The slim install works." in result.stdout, result.stderr
