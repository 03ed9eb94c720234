import re

import pytest

import r_bridge
import spagen_df as sg
from tests import documents
from tests.expected import CLONES, allows


@pytest.mark.slow
@allows(
    CLONES,
    "left out as close kin",
    "a gene copy without an allele",
    "has no place for",
    "share cells",
)
@pytest.mark.parametrize("document", documents.DOCUMENTS, ids=lambda path: path.name)
def test_code_gives_what_is_shown_and_links_lead_somewhere(
    document, tmp_path, request, scratch_tables
):
    if documents.needs_r(document):
        request.getfixturevalue("r")
    text = documents.run(document, tmp_path)
    assert text == documents.read(document), "refresh it with: python -m tests.documents"
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (document.parent / target).exists()
    for figure in re.findall(r"\]\(figures/([^)]+)\)", text):
        assert (tmp_path / figure).exists()


def test_the_sites_reference_has_every_public_name():
    page = documents.read(documents.ROOT / "vignettes" / "reference" / "api.rst")
    assert {*sg.__all__, *sg.simulate.__all__, *r_bridge.__all__} <= set(re.findall(r"\w+", page))


def test_ci_runs_the_readmes_test_command():
    command = re.search(r"^.*pytest.*$", documents.read(documents.DOCUMENTS[0]), re.M)[0]
    assert command in documents.read(documents.ROOT / ".ci" / "run")
