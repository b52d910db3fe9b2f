"""The docstrings cover the public surface, and docs/api.md is made from them."""

import re

import pytest

import rds_guard
from scripts import api_reference

PACKAGE = api_reference.load()
NAMES = [*rds_guard.__all__, "RDSMiddleware"]
CALLED = [name for name in NAMES if name.islower()]
CALLED += ["RDSMiddleware", "RDSCallbackHandler", "LocalChatModel", "Policy.load", "Policy.save"]


def test_the_page_is_up_to_date():
    written = api_reference.PAGE.read_text(encoding="utf-8")
    assert written == api_reference.page(PACKAGE), "Run: python scripts/api_reference.py"


@pytest.mark.parametrize("name", NAMES)
def test_each_public_name_is_on_the_page(name):
    assert re.search(rf"^### {name}$|^\| `{name}` \|", api_reference.page(PACKAGE), re.M)


@pytest.mark.parametrize("name", CALLED)
def test_a_docstring_has_each_argument_and_an_example(name):
    item = PACKAGE[name].final_target
    sections = {section.kind.value: section.value for section in item.docstring.parsed}
    documented = [each.name.lstrip("*") for each in sections.get("parameters", ())]
    assert documented == [each.name for each in api_reference.parameters(item)]
    assert f"{name.split('.')[-1]}(" in sections["admonition"].contents
    assert {str(each.annotation) for each in sections.get("raises", ())} <= {*NAMES}


def test_each_policy_field_has_a_docstring():
    documented = [
        f.name for f in api_reference.fields(PACKAGE["Policy"].final_target) if f.docstring
    ]
    assert documented == [*rds_guard.Policy.__dataclass_fields__]


def test_each_note_code_is_documented():
    sources = (path.read_text("utf-8") for path in (api_reference.ROOT / "rds_guard").rglob("*.py"))
    codes = set(re.findall(r'(?:Note|unscored)\(\s*"(\w+)"', "".join(sources)))
    assert "skipped" in codes
    assert {code for code in codes if f"`{code}`" not in rds_guard.Note.__doc__} == set()
