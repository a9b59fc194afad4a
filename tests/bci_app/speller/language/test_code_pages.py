import pytest

import bci_app
from bci_app import BciError
from bci_app.speller.language.code_pages import read_writing
from bci_app.speller.layouts import layout_for
from bci_app.speller.phrase import read_phrases

POLISH, RUSSIAN = "Proszę o wodę. Boli mnie głowa.", "Мне нужна вода."


@pytest.mark.parametrize(
    ("text", "encoding", "language"),
    [
        (POLISH, "cp1250", "pl"),
        (RUSSIAN, "cp1251", "ru"),
        ("“Zoë\N{RIGHT SINGLE QUOTATION MARK}s café” is £5…", "cp1252", "en"),
        (RUSSIAN, "utf-16", "en"),
    ],
)
def test_a_text_is_decoded_by_its_languages_code_page(tmp_path, text, encoding, language):
    (tmp_path / "x.txt").write_text(text, encoding)
    assert read_writing(tmp_path / "x.txt", language) == text


@pytest.mark.parametrize(
    ("text", "encoding", "language"),
    [
        (POLISH, "cp1250", "en"),
        (POLISH, "cp1250", "ru"),
        (RUSSIAN, "cp1251", "none"),
        (RUSSIAN, "koi8-r", "ru"),
        (RUSSIAN, "cp866", "ru"),
    ],
)
def test_a_text_in_another_code_page_is_refused_and_not_kept(tmp_path, text, encoding, language):
    (tmp_path / "x.txt").write_text(text, encoding)
    with pytest.raises(BciError, match="Save it as UTF-8"):
        bci_app.spell("s", learn=tmp_path / "x.txt", language=language, home=tmp_path)
    assert not (tmp_path / "s").exists()


def test_phrases_are_decoded_by_the_code_page_that_fits_the_keys(tmp_path):
    (tmp_path / "x.txt").write_text(POLISH, "cp1250")
    phrases = read_phrases(tmp_path / "x.txt", layout_for("keyboard", "pl"), None)
    assert list(map(str, phrases)) == [POLISH]
