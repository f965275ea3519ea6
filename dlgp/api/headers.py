"""Which files' first rows are known to be headers."""

from dlgp.api.state import State
from dlgp.syntax.extended_checks import outlined
from dlgp.transform.relevance import predicates_of
from dlgp.transform.table_atoms import named_tables


def files_read_by_name(state: State) -> set[str]:
    """The tables that no statement reads by position, so that their first rows serve only as headers."""
    outline = outlined(state.stated)
    bodies = [one.body for one in outline.rules] + [one.body for one in outline.constraints]
    positional = {one.name for one in predicates_of(bodies + [one.body for one in outline.queries])}
    names = (state.named_in_queries | named_tables(state.stated.statements())) - positional
    return {source.name for source in state.program.sources if any(one.name in names for one in source.predicates())}
