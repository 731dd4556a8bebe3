"""A program written against a release keeps working: today's public surface, against that of each release."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Literal

import pytest
from pydantic import Field, create_model

from elute_schemas.base import Report, Request
from tests.surface import reference
from tests.surface.describe import Facts, breaks, describe, describe_value, public_names

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.jsonl"))


def test_nothing_released_is_gone_or_changed():
    assert RELEASES
    now = describe()
    for release in RELEASES:
        recorded = {line["subject"]: line for line in map(json.loads, release.read_text().splitlines())}
        assert recorded
        assert not (found := breaks(recorded, now)), f"Since {release.stem}:\n" + "\n".join(found)


def test_the_reference_has_every_public_name():
    pages = {page: (reference.FOLDER / page).read_text(encoding="utf-8") for page in reference.PAGES}
    written = {line for text in pages.values() for line in text.splitlines() if line.startswith("### ")}
    assert written == set(map(reference.heading_of, public_names())), "run `make reference`"
    assert all(map(reference.render, pages))


def changes(before, after):
    def facts(value):
        surface = defaultdict(Facts)
        describe_value(surface, "it", value)
        return {subject: each.recorded() for subject, each in surface.items()}

    return breaks(facts(before), facts(after))


def request(**fields):
    return create_model("It", __base__=Request, **fields)


def report(**fields):
    return create_model("It", __base__=Report, **fields)


@pytest.mark.parametrize(
    ("before", "compatible", "breaking"),
    [
        (lambda a, b=1: 0, lambda a, b=1, c=2: 0, lambda a, c=2, b=1: 0),
        (lambda a, b=1: 0, lambda a=0, b=1: 0, lambda a, b=2: 0),
        (lambda a, *, b: 0, lambda a, b: 0, lambda a, *, b, c: 0),
        (lambda a: 0, lambda a, **more: 0, lambda renamed: 0),
        (Literal["a", "b"], Literal["a", "b", "c"], Literal["a", "c"]),
        (request(a=int), request(a=int, b=(int, Field(1, ge=0))), request(a=int, b=int)),
        (request(a=(int, Field(le=5))), request(a=(int, Field(le=9))), request(a=(int, Field(le=4)))),
        (request(a=int), request(a=int | None), request(a=(int, Field(ge=0)))),
        (report(a=float), report(a=float, b=(float | None, None)), report(a=float | None)),
        (report(a=list[float]), report(a=(list[float], [])), report(a=list[str])),
    ],
)
def test_additions_pass_and_breaks_do_not(before, compatible, breaking):
    assert changes(before, compatible) == []
    assert changes(before, breaking)
