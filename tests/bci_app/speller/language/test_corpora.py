"""The cache of a language's corpus."""

from bci_app.speller.language import corpora


def test_a_corpus_is_built_again_only_when_a_source_has_a_new_version(tmp_path, monkeypatch):
    built = []
    build = corpora._build
    installed = corpora.version

    def counted_build(language):
        built.append(language)
        return build(language)

    monkeypatch.setenv("BCI_CACHE", str(tmp_path))
    monkeypatch.setattr(corpora, "WORDS", 500)
    monkeypatch.setattr(corpora, "_build", counted_build)
    for _ in range(2):
        corpora.corpus_of.__wrapped__("fi")
    assert len(built) == 1
    monkeypatch.setattr(
        corpora, "version", lambda name: "99.0" if name == "wordfreq" else installed(name)
    )
    corpora.corpus_of.__wrapped__("fi")
    assert len(built) == 2
