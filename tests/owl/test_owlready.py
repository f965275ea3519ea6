import owlready2
import pytest

from dlgp.api.knowledge_base import KnowledgeBase
from dlgp.logic.formulas import EQUALITY, Predicate
from dlgp.owl.owlready import read_owlready, write_back
from tests.owl.helpers import lines


@pytest.fixture
def onto():
    world = owlready2.World()
    base, onto = world.get_ontology("http://example.org/base#"), world.get_ontology("http://example.org/pets#")
    onto.imported_ontologies.append(base)
    with base:

        class Animal(owlready2.Thing): ...

    with world.get_ontology("http://example.org/apart#"):

        class Stranger(Animal): ...

    with onto:

        class owns(owlready2.ObjectProperty): ...

        class likes(owlready2.ObjectProperty): ...

        class legs(owlready2.DataProperty): ...

        class Dog(Animal):
            is_a = [legs.value(4)]  # noqa: RUF012

        class Owner(owlready2.Thing):
            equivalent_to = [owns.some(Animal)]  # noqa: RUF012

        owns.is_a.append(likes)
        owlready2.Thing("ann", owns=[Dog("rex")], legs=[2.0, True, owlready2.locstr("deux", "fr")])
        Owner("bob")
    yield onto
    world.close()


def test_an_ontology_comes_with_its_imports_and_a_world_with_all(onto):
    program, diagnostics = read_owlready(onto)
    assert diagnostics == []
    expected = {"legs(X, 4) :- Dog(X)", "Owner(X) :- owns(X, Y), Animal(Y)", "owns(ann, rex)"}
    assert expected | {"legs(ann, 2.0)", "legs(ann, true)", 'legs(ann, "deux"@fr)'} <= set(lines(program))
    assert set(lines(read_owlready(onto.world)[0])) - set(lines(program)) == {"Animal(X) :- Stranger(X)"}


@pytest.mark.parametrize("whole_world", [False, True])
def test_write_back(onto, whole_world):
    target, ann, rex = onto.world if whole_world else onto, onto.ann, onto.rex
    assert (ann.likes, rex.legs) == ([], [])
    saturation = KnowledgeBase().load(target).saturate()
    assert saturation.write_to(target) == 4
    assert (ann.likes, rex.legs, onto.bob.owns) == ([rex], [4], [])
    assert onto.Owner in ann.is_a
    assert saturation.write_to(target) == KnowledgeBase().load(target).saturate().write_to(target) == 0


def test_write_back_under_every_name(onto):
    ann, anna = f"<{onto.ann.iri}>", f"<{onto.base_iri}anna>"
    batches = [(EQUALITY, [(ann, anna)]), (Predicate(f"<{onto.Owner.iri}>", 1), [(ann,), ("_:unnamed",)])]
    assert write_back(onto, batches) == 2
    assert {one.name for one in onto.Owner.instances()} == {"ann", "anna", "bob"}


def test_an_import_that_is_not_loaded(onto):
    onto.imported_ontologies.append(onto.world.get_ontology("http://example.org/absent#"))
    assert [found.code for found in read_owlready(onto)[1]] == ["missing-import"]


def test_other_objects_are_refused():
    with pytest.raises(TypeError, match="owlready2"):
        read_owlready(42)
