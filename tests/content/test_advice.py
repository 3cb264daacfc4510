"""Advice is true and names the fix that is wanted, and a text's own apostrophe comes back."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.content.libraries import content_of
from gateway.content.library_sheets import read_library_sheet, write_library_sheet
from gateway.core.pages.page_fitting import PageFitter
from gateway.core.pages.page_set import Page
from gateway.core.tags.tag import TagSpec
from gateway.core.target import Target
from gateway.files.sheets.table import SheetFormat, read_table, write_table
from tests.content.test_library_sheets import gnumeric
from tests.support.rig import LINE_EDITOR

NEXT = {"NEXT": {"goto": 1}}


def errors(**page):
    target = Target("it", LINE_EDITOR, {"n": TagSpec(type="int16")})
    fitter = PageFitter(Page(number=1, **page), {}, target)
    fitter.fit()
    return [f"{each.cause}; {each.fix}" for each in fitter.problems if not each.warning]


@pytest.mark.parametrize("text", ["1\n2\n3\n4\n[NEXT] {n} Hot", "[NEXT] {n} Hot {"])
def test_one_fault_of_the_text_is_not_blamed_on_what_stands_in_it(text):
    [error] = errors(text=text, buttons=NEXT, entry=[{"tag": "n"}], styles=[{"text": "Hot", "blink": True}])
    assert ("reaches row 3" in error) == ("\n" in text)


def test_a_button_in_an_item_is_told_to_give_its_place():
    [error] = errors(items=[{"row": 1, "column": 1, "text": "[NEXT]"}], buttons=NEXT)
    assert error.endswith("give its `row` and `column`")


@pytest.mark.parametrize(
    ("heading", "wanted"),
    [
        ("German", "text_de"),
        ("Français", "text_fr"),
        ("DE text", "text_de"),
        ("Klingon", "text_LANGUAGE"),
        ("Text2", "text_LANGUAGE"),  # and not `text`, which it has
    ],
)
def test_a_column_of_translations_is_pointed_to_its_name(heading, wanted):
    [fault] = read_library_sheet(f"Number,Text,{heading}\n1,Oil,Oel\n".encode(), "f").faults
    assert fault.warning and wanted in fault.fix


def test_a_texts_own_apostrophe_survives_gnumeric_in_a_workbook(tmp_path):
    content = content_of([{"number": 1, "text": "'tis"}, {"number": 2, "text": "'A' and 'B'"}])
    saved = gnumeric(tmp_path, write_library_sheet(content, SheetFormat.XLSX), "a.xlsx", "b.xlsx")
    assert read_library_sheet(saved, "f").content == content


@pytest.mark.parametrize("text", ["'tis", "''tis", "'A' and 'B'", "''quoted''", "''"])
def test_a_texts_own_apostrophes_stand_in_a_csv_as_typed(text):
    """Excel shows every one, and release 0.1.0 exported them so."""
    data = write_table(["text"], [{"text": text}], SheetFormat.CSV, title="", text_columns=())
    assert data.decode().splitlines()[1] == text
    assert read_table(data, "f", ["text"]).rows[2] == {"text": text}


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.text("'=t07", min_size=1, max_size=6))
def test_any_text_comes_back_from_a_program_that_keeps_apostrophes(text):
    data = write_table(["text"], [{"text": text}], SheetFormat.CSV, title="", text_columns=())
    assert read_table(data, "f", ["text"]).rows[2] == {"text": text}
