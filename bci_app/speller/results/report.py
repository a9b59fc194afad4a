"""The report of a copy-phrase or of free spelling."""

import numpy as np

from bci_app.reporting.sections import Findings, Section, channels, figure_with, literal, percent
from bci_app.speller.layouts import label_of
from bci_app.speller.results.attempts import attempts_in
from bci_app.speller.results.metrics import typing_result
from bci_app.store.session import Session
from policies.typing.keys import BACKSPACE, DELETE_WORD

DRAWN_SELECTIONS = 40


def typing_findings(session: Session) -> Findings:
    typing = typing_result(session)
    figures = {"selections": str(typing.selections), "seconds": f"{typing.seconds:.0f}"}
    verdict = f"{len(typing.text)} characters were typed in {typing.seconds:.0f} s."
    if session.phrases:
        finished = round((typing.completed or 0) * len(attempts_in(session)))
        verdict = f"{finished} of {len(session.phrases)} phrases were finished"
        if len(session.phrases) == 1:
            verdict = "The phrase was " + ("finished" if finished else "not finished")
        verdict += f", at {typing.correct_chars_per_minute:.1f} correct characters a minute."
        figures |= {
            "selections right (ATL)": percent(typing.accuracy),
            "in finished phrases (APC)": percent(typing.accuracy_in_completed),
            "phrases finished (PPC)": percent(typing.completed),
            "bits a minute (ITR)": f"{typing.bits_per_minute or 0:.1f}",
            "sequences a selection": f"{typing.sequences_per_selection or 0:.1f}",
        }
    rows = [
        (str(attempt.phrase or "free spelling"), attempt.as_reported(attempt.text))
        for attempt in attempts_in(session)
    ]
    sections = [
        Section("Text", header=("asked for", "typed"), rows=rows),
        *_belief(session),
        _errors(session),
    ]
    return Findings(
        verdict, typing.complete is not False, figures, sections + channels(session.recording())
    )


def _belief(session: Session) -> list[Section]:
    made = [selection for selection in session.of_kind("selection") if selection["symbol"]][
        :DRAWN_SELECTIONS
    ]
    if not made:
        return []
    prompts, evidence = (
        {p["selection"]: p for p in session.of_kind("prompt")},
        session.of_kind("evidence") + session.of_kind("window"),
    )
    figure, (axes,) = figure_with(1, 3.8)
    start = prompts[made[0]["selection"]]["time"]
    for selection in made:
        prompt = prompts[selection["selection"]]
        own = [
            e
            for e in evidence
            if e["selection"] == prompt["selection"]
            and "belief" in e
            and e["time"] <= selection["time"]
        ]
        times = np.array([prompt["time"], *(event["time"] for event in own)]) - start
        beliefs = [prompt["prior"], *(event["belief"] for event in own)]
        wrong = prompt["target"] not in (None, selection["symbol"])
        chosen = [belief[selection["item"]] for belief in beliefs]
        axes.step(times, chosen, "--" if wrong else "-", where="post", c="C3" if wrong else "C0")
        label = literal(label_of(selection["symbol"])) + (" ✗" if wrong else "")
        axes.text(
            times[-1], 1.05, label, ha="center", va="bottom", rotation=90 * (len(label) > 1), size=9
        )
    axes.set(xlabel="seconds", ylabel="belief in the key selected", ylim=(0, 1.02))
    words = f"The first {len(made)} selections. Each starts from the prior; a wrong one is dashed, and has a cross."
    return [Section("Belief over time", words, figure=figure)]


def _errors(session: Session) -> Section:
    targets = {prompt["selection"]: prompt["target"] for prompt in session.of_kind("prompt")}
    made = session.of_kind("selection")
    if not session.phrases:
        deletions = sum(selection["symbol"] in (BACKSPACE, DELETE_WORD) for selection in made)
        return Section("Errors", f"Only the subject knows what was meant. Deletions: {deletions}.")
    rows = [
        (
            s["selection"] + 1,
            label_of(targets[s["selection"]] or ""),
            label_of(s["symbol"]),
            percent(s.get("confidence")),
            s["text"],
        )
        for s in made
        if s["symbol"] and s["symbol"] != targets[s["selection"]]
    ]
    return Section(
        "Errors",
        "" if rows else "None.",
        ("selection", "meant", "selected", "confidence", "text after it"),
        rows,
    )
