import pytest

from dlgp.formats.rdf.document import RdfDocument
from tests.formats.helpers import write


@pytest.mark.parametrize(
    ("end", "inside", "value"),
    [
        ("\n", "\r", "\\r"),
        ("\n", "\r\n", "\\r\\n"),
        ("\r\n", "\r", "\\r"),
        ("\r\n", "\r\n", "\\n"),
        ("\r", "\r", "\\n"),
    ],
)
def test_a_long_string_keeps_the_returns_that_are_not_the_files_line_ends(tmp_path, end, inside, value):
    content = f"# first{end}<a> <p> '''x{inside}y''' . # second\r<a> <p> 1 ."
    triples = RdfDocument(write(tmp_path, "f.ttl", content.encode())).triples()
    assert [triple[2] for triple in triples] == [f'"x{value}y"', "1"]
