"""Notes as values."""

import copy
import json
import pickle

from mse.notes import Audience, FileName, Kind, Note, Private, Revealing, Severity, gravest_first, warning

NOTE = warning(
    Kind.READING,
    "{file}: the id {id} is in {cell}.",
    file=FileName("/data/{a}.csv"),
    id=Private("'P17'"),
    cell=Revealing("a cell of 3", 3, "a small cell"),
)


def test_each_audience_sees_only_its_facts():
    assert NOTE == "/data/{a}.csv: the id 'P17' is in a cell of 3."
    assert NOTE.render(Audience(True, 3, {"/data/{a}.csv": "a.csv"})) == "a.csv: the id [withheld] is in a cell of 3."
    assert NOTE.about("year {1}").render(Audience(hide_below=4)).endswith("'P17' is in a small cell.")


def test_a_note_is_a_string_that_keeps_its_facts_when_copied():
    assert json.loads(json.dumps([NOTE])) == [NOTE]
    for other in (pickle.loads(pickle.dumps(NOTE)), copy.deepcopy(NOTE)):
        assert (other, other.kind, other.severity, other.facts) == (NOTE, Kind.READING, Severity.WARNING, NOTE.facts)


def test_warnings_come_first_and_once():
    remark = Note(Kind.OTHER, "A {remark}.")
    assert gravest_first([remark, NOTE, remark]) == (NOTE, "A {remark}.")
