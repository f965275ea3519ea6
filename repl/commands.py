"""The table of commands, which drives dispatch, help and completion. A new command is a function and a row."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from dlgp.api.editing.chasing import VARIANTS
from dlgp.api.loading import EVALUATORS, QUOTINGS
from dlgp.api.rewriting_queries import TARGETS
from dlgp.api.saving import FORMATS
from dlgp.repl import answering, contexts, editing, exporting, listing, reasoning, stepping, stores
from dlgp.repl.arguments import Arguments, Option, UsageError, suggestion
from dlgp.repl.settings import SETTINGS
from dlgp.repl.shell import Shell

Kind = Literal["path", "sample", "loaded", "query", "label", "predicate", "dlgp", "setting", "command"]
"""What may be completed after a command. A `query` is the label of one, and `dlgp` is a statement or an atom."""


@dataclass(frozen=True)
class Command:
    run: Callable[[Shell, Arguments], None]
    summary: str
    operand: str = ""
    """In brackets if it may be left out."""
    completes: Sequence[Kind] = ()
    options: Mapping[str, Option] = field(default_factory=dict)
    details: str = ""
    examples: Sequence[str] = ()


def _set(shell: Shell, arguments: Arguments) -> None:
    words = arguments.text.replace("=", " ", 1).split(maxsplit=1)
    if len(words) == 2:
        shell.settings[words[0]] = words[1].strip()
        return
    rows = [(name, shell.settings[name], SETTINGS[name].summary) for name in words or SETTINGS]
    shell.screen.show(listing.table(shell, ("setting", "value", "meaning"), rows))


def _help(shell: Shell, arguments: Arguments) -> None:
    topic = arguments.text.removeprefix(".")
    shell.screen.show(_manual(shell, find_command(f".{topic}")) if topic else _overview(shell))


def _quit(shell: Shell, arguments: Arguments) -> None:
    shell.finished = True


def _lister(kind: str, run: Callable[[Shell, Arguments], None], **options: Option) -> Command:
    details = "FILTER is an atom whose variables match anything, a NAME/ARITY, or any text to look for."
    switches = {f"--{name}": option for name, option in options.items()}
    examples = [f".{kind} parent", f".{kind} parent(ann, X)"]
    return Command(run, f"list the {kind}", "[FILTER]", ("predicate",), switches, details, examples)


_CHASE = {"--chase": Option("the variant of the chase", "NAME", VARIANTS)}
COMMANDS = {
    ".load": Command(
        editing.load,
        "read files, folders or a sample",
        "[INPUT...]",
        ("sample", "path"),
        {
            "--header": Option("drop the first row of each CSV and TSV file"),
            "--strings": Option("read every cell as a string"),
            "--quoting": Option("whether quotes enclose a table's cells, or are part of them", "HOW", QUOTINGS),
            "--null": Option("take this cell, such as NA, for an empty one", "TEXT"),
            "--triples": Option("read RDF as one ternary predicate"),
        },
        "Alone, it lists the samples. An input that is loaded again replaces its old statements.",
        [".load family", ".load rules.dlgp data/ --header"],
    ),
    ".reload": Command(
        editing.reload, "read the loaded inputs, and the context, again", details="What you typed stays."
    ),
    ".save": Command(
        editing.save,
        "write the statements to a file",
        "FILE",
        ("path",),
        {
            "--to": Option("the format, if not that of the extension", "FORMAT", FORMATS),
            "--saturated": Option("write all the facts instead, derived ones included"),
            "--certain": Option("the same, but only those without a null"),
        },
        examples=[".save work.dlgp", ".save facts.ttl --saturated"],
    ),
    ".edit": Command(
        editing.edit,
        "open a file, or the last input, in your editor",
        "[FILE]",
        ("path",),
        details="A file is then loaded; the last input comes back to the prompt. VISUAL or EDITOR names the editor.",
    ),
    ".store": Command(
        stores.store,
        "reason in a database, over its facts too",
        "[URL]",
        options={
            "--write": Option("first move the stated facts into it"),
            "--evaluator": Option("how to evaluate queries", "NAME", EVALUATORS),
        },
        details="Alone, it shows the store in use, and `.store none` leaves it. Only --write changes a store.",
        examples=[".store sqlite:facts.db --write", ".store none"],
    ),
    ".drop": Command(
        editing.drop,
        "remove statements",
        "WHAT",
        ("label", "loaded", "dlgp"),
        details="WHAT is a label, a statement, an atom whose variables match anything, a NAME/ARITY, or an input.",
        examples=[".drop parent(ann, X)", ".drop chain", ".drop parent/2", ".drop rules.dlgp"],
    ),
    ".undo": Command(editing.undo, "take back the last change"),
    ".redo": Command(editing.redo, "make a change that was undone again"),
    ".reset": Command(editing.reset, "remove everything", details="The settings stay, and .undo brings the rest back."),
    ".facts": _lister(
        "facts",
        listing.facts,
        derived=Option("list those that the chase adds instead"),
        certain=Option("list all that hold without a null, even if the chase never ends"),
    ),
    ".rules": _lister("rules", listing.rules),
    ".constraints": _lister("constraints", listing.constraints),
    ".queries": _lister("queries", listing.queries),
    ".predicates": _lister("predicates", listing.predicates),
    ".run": Command(
        answering.run,
        "answer the stored queries",
        "[LABEL...]",
        ("query",),
        {"--count": Option("give only the numbers of answers")},
        "A query is stored if it was loaded, or typed with a label.",
        [".run", ".run ancestors"],
    ),
    ".mode": Command(
        exporting.mode,
        "show or choose the format of the answers",
        "[FORMAT]",
        details=f"FORMAT is one of {', '.join(exporting.MODES)}. With records, each answer is a block of lines.",
        examples=[".mode records", ".mode csv"],
    ),
    ".output": Command(
        exporting.output,
        "send the answers to a file, or back to the screen",
        "[FILE]",
        ("path",),
        details="The format is that of .mode, or else of the extension. A folder gets a file for each query.",
        examples=[".output answers.csv", ".output"],
    ),
    ".context": Command(
        contexts.context,
        "answer only from the facts that meet some constraints",
        "[FILE]",
        ("path",),
        contexts.OPTIONS,
        "Alone, it shows the context, and `.context none` ends it. Options stay as they are until you change them.",
        [".context safe.dlgp --min-confidence 0.5", ".context --show-rejected on", ".context none"],
    ),
    ".source": Command(
        contexts.source,
        "give the facts of an input a confidence",
        "[INPUT=C...]",
        ("loaded", "path"),
        details="C is from 0 to 1. An input that is not loaded yet is loaded. Alone, it lists the sources.",
        examples=[".source rumours.csv=0.4"],
    ),
    ".explain": Command(
        answering.explain,
        "show why an answer holds, or why none does",
        "[QUERY]",
        ("query", "dlgp"),
        {
            "--answer": Option("only this answer; commas part its terms", "TERMS"),
            "--class": Option("why this class is unsatisfiable", "CLASS"),
            "--below": Option("with --class: why that class is below this one", "CLASS"),
            "--format": Option("how to write it", "FORMAT", answering.EXPLANATION_FORMATS),
        },
        "QUERY is a label, a query or atoms. Alone, it explains the last query, or the inconsistency just reported.",
        [".explain ancestor(ann, eve)", ".explain ancestors --answer bob"],
    ),
    ".rewrite": Command(
        answering.rewrite,
        "rewrite a query so that it needs no rules",
        "[QUERY]",
        ("query", "dlgp"),
        {
            "--to": Option("what to write", "FORM", tuple(TARGETS)),
            "--count": Option("give only the size"),
            "--step": Option("show only the next breadth-first step"),
        },
        "QUERY is a label, a query or atoms. Alone, it rewrites the last query, or else the stored ones.",
        [".rewrite ?(X) :- spouse(X, Y).", ".rewrite has_spouse --to sql"],
    ),
    ".step": Command(
        stepping.step,
        "show the next round of the chase",
        "[ROUNDS]",
        options=_CHASE,
        details="Each rule sees only the facts from before the round. A change or another variant starts them again.",
        examples=[".step", ".step 3 --chase oblivious"],
    ),
    ".saturate": Command(
        reasoning.saturate, "run the chase to its end", options=_CHASE, details=".facts --derived lists what it adds."
    ),
    ".check": Command(reasoning.check, "look for likely mistakes"),
    ".analyse": Command(reasoning.analyse, "show the rules' classes, and whether reasoning ends"),
    ".classify": Command(
        reasoning.classify,
        "show the hierarchy of the classes",
        "[FILE]",
        ("path",),
        details="With a FILE.json, FILE.dot or FILE.ttl, it writes that file.",
        examples=[".classify", ".classify classes.ttl"],
    ),
    ".graph": Command(
        reasoning.graph,
        "show which rule can trigger which",
        "[FILE]",
        ("path",),
        details="With a FILE.html or FILE.dot, it writes a drawing.",
        examples=[".graph", ".graph rules.html"],
    ),
    ".set": Command(
        _set, "show or change settings", "[NAME [VALUE]]", ("setting",), examples=[".set timeout 5", ".set keys vi"]
    ),
    ".help": Command(_help, "show this, or more about a command", "[COMMAND]", ("command",)),
    ".quit": Command(_quit, "leave; so do quit, exit and Ctrl-D"),
}
ALIASES = {
    ".tables": ".predicates",
    ".analyze": ".analyse",
    ".exit": ".quit",
    ".q": ".quit",
    ".h": ".help",
    ".?": ".help",
}

_STATEMENTS = {
    "parent(ann, bob).": "a fact",
    "ancestor(X, Y) :- parent(X, Y).": "a rule",
    "! :- parent(X, X).": "a constraint",
    "?(X) :- ancestor(X, bob).": "a query",
}


def find_command(name: str) -> str:
    """The command's key in the table."""
    if (key := ALIASES.get(name, name)) not in COMMANDS:
        raise UsageError(f"unknown command {name}", suggestion(name, list(COMMANDS)) or ".help lists the commands")
    return key


def _overview(shell: Shell) -> Iterator[str]:
    screen = shell.screen
    yield "Type a statement to add it, or a query to answer it. Each ends in a dot."
    for text, meaning in _STATEMENTS.items():
        yield f"  {screen.code(f'{text:33}')}{screen.paint(meaning, 'faint')}"
    yield ""
    for name, command in COMMANDS.items():
        yield f"  {screen.paint(name, 'bold')} {command.operand:{22 - len(name)}}{command.summary}"
    yield ""
    yield "Tab completes, Ctrl-R searches the history, and Ctrl-C stops the work."


def _manual(shell: Shell, name: str) -> Iterator[str]:
    from textwrap import wrap

    command, paint = COMMANDS[name], shell.screen.paint
    yield f"{paint(name, 'bold')} {command.operand}".rstrip()
    summary = f"{command.summary[0].upper()}{command.summary[1:]}. {command.details}"
    yield from wrap(summary, 79, initial_indent="  ", subsequent_indent="  ")
    if command.options:
        yield "Options"
    for flag, option in command.options.items():
        choices = f": {', '.join(option.choices)}" if option.choices else ""
        yield from wrap(f"  {f'{flag} {option.value}':17}{option.summary}{choices}", 79, subsequent_indent=" " * 19)
    if command.examples:
        yield "Examples"
    yield from (f"  {example}" for example in command.examples)
