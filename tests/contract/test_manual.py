import re
from pathlib import Path

import pytest

import lotwise as lw
from lotwise._cli.options import OPTIONS
from support.manual import follow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_give_the_output_shown_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    for block, output in follow(text):
        assert block[3] == output
    for target in re.findall(r"\]\((?!https)([^)#]+)", text):
        assert (page.parent / target).exists()


def test_every_public_name_and_flag_is_in_the_manual():
    api, files = (ROOT.joinpath("docs", name).read_text("utf-8") for name in ("api.md", "files.md"))
    assert [
        name
        for name in (*lw.__all__, *lw.analysis.__all__, *lw.plot.__all__)
        if f"`{name}" not in api
    ] == []
    assert [
        option.flag
        for option in OPTIONS
        if option.flag[2:] not in files and "_fee_" not in option.name
    ] == []
