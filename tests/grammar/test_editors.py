"""The three highlighters against the Lark grammar's own lexer, and the editors' packages in their real hosts."""

import json
import os
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import lark
import pytest
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String

from dlgp.grammar.lexer import DlgpLexer
from dlgp.syntax.lexer import tokens
from dlgp.syntax.parser import parse
from dlgp.syntax.tree import BrokenNode

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
EXTENSION = ROOT / "grammar" / "vscode"
FILES = [HERE / "awkward.dlgp", *sorted((ROOT / "samples").rglob("*.dlgp"))]

# For each role: the terminals, the Pygments types, the TextMate scopes and the Vim groups that show it.
ROLES = {
    "comment": ("COMMENT", [Comment.Single], "comment", "Comment"),
    "label": ("LABEL", [Name.Label], "entity.name.section", "Label"),
    "variable": ("VARIABLE ANONYMOUS", [Name.Variable, Name.Variable.Magic], "variable", "Variable"),
    "number": ("NUMBER", [Number], "constant.numeric", "Number"),
    "string": ("STRING", [String], "string", "String"),
    "language": ("LANGUAGE", [String.Affix], "storage.modifier", "Language"),
    "punctuation": ("LPAR RPAR COMMA DOT", [Punctuation], "punctuation", "Punctuation"),
    "operator": (
        "IF EQUALS CARETS COMPARISON PLUS MINUS TIMES SLASH POWER",
        [Operator],
        "keyword.operator",
        "Operator",
    ),
    "keyword": ("BANG QUERY NOT", [Keyword], "keyword.control", "Keyword"),
    "directive": ("BASE PREFIX TOP UNA SECTION IMPORT TABLE", [Keyword.Declaration], "keyword.other", "Directive"),
    "name": (
        "NAME IRI PREFIXED_NAME NAMESPACE",
        [Name.Constant, Name.Namespace, Keyword.Type],
        "constant.other",
        "Constant",
    ),
    "function": ("FUNCTION", [Name.Builtin], "support.function", "Function"),
    "predicate": ("", [Name.Function], "entity.name.function", "Predicate"),
    "boolean": ("", [Keyword.Constant], "constant.language", "Boolean"),
}


def lark_tokens(text):
    """Each token without its line ends, and the roles that it may be shown in."""
    stream = [lark.Token(kind, word, start, text.count("\n", 0, start) + 1) for kind, word, start in tokens(text)]
    assert not any(isinstance(item, BrokenNode) for item in parse(text, "f").items)
    significant = [token for token in stream if token.type not in ("SPACE", "COMMENT")]
    kinds = ["", *(token.type for token in significant), ""]
    around = {token.start_pos: (kinds[at], kinds[at + 2]) for at, token in enumerate(significant)}
    for token in stream:
        roles = {role for role, row in ROLES.items() if token.type in row[0].split()}
        if roles == {"name"}:
            before, after = around[token.start_pos]
            roles = {"predicate"} if after == "LPAR" else {"boolean"} if token in ("true", "false") else roles
            roles |= {"predicate"} if before == "TOP" else set()
        yield token, token.replace("\n", ""), roles


def run(*command, **options):
    command = [shutil.which(command[0]) or command[0], *map(str, command[1:])]
    done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def extension():
    if not (EXTENSION / "node_modules").exists():
        run("npm", "install", "--no-audit", "--no-fund", cwd=EXTENSION)
    return EXTENSION


def neovim(folder, *arguments):
    """Run Neovim with only our runtime files, and return the JSON that the script writes."""
    homes = {f"XDG_{name}_HOME": str(folder) for name in ("CONFIG", "DATA", "CACHE", "STATE")}
    environment = os.environ | homes | {"RESULT": str(folder / "result.json"), "OURS": str(ROOT / "grammar" / "vim")}
    done = run("nvim", "--headless", "-n", "-i", "NONE", "--cmd", "set runtimepath^=$OURS", *arguments, env=environment)
    assert not re.search(r"\bE\d+:", done.stderr), done.stderr
    return json.loads((folder / "result.json").read_text("utf-8"))


@pytest.fixture
def pygments_roles():
    roles = {kind: role for role, row in ROLES.items() for kind in row[1]}
    streams = (DlgpLexer().get_tokens_unprocessed(file.read_text("utf-8")) for file in FILES)
    return [[roles.get(kind) for _, kind, text in stream for _ in text.replace("\n", "")] for stream in streams]


@pytest.fixture
def textmate_roles(extension):
    files = json.loads(run("node", HERE / "textmate.js", extension, *FILES).stdout)
    return [
        [next((role for role, row in ROLES.items() if scope.startswith(row[2])), None) for scope in file]
        for file in files
    ]


@pytest.fixture
def vim_roles(tmp_path):
    roles = {"dlgp" + row[3]: role for role, row in ROLES.items()}
    return [list(map(roles.get, file)) for file in neovim(tmp_path, "-S", HERE / "groups.vim", *FILES)]


@pytest.mark.parametrize("highlighter", ["pygments", "textmate", "vim"])
def test_highlighters_agree_with_the_grammar(highlighter, request):
    assert len(FILES) > 3
    wrong = []
    for file, shown in zip(FILES, request.getfixturevalue(f"{highlighter}_roles"), strict=True):
        offset = 0
        for token, text, roles in lark_tokens(file.read_text("utf-8")):
            found = set(shown[offset : offset + len(text)])
            offset += len(text)
            if not any(found <= {role} for role in roles or [None]):
                wrong.append((file.name, token.line, text, found))
        assert offset == len(shown)
    assert not wrong


def test_the_extension_packs(extension, tmp_path):
    run("npm", "run", "package", "--", "--out", tmp_path / "dlgp.vsix", cwd=extension)
    with zipfile.ZipFile(tmp_path / "dlgp.vsix") as package:
        names = {name.removeprefix("extension/") for name in package.namelist()}
        manifest = json.loads(package.read("extension/package.json"))
    contributes = manifest["contributes"]
    needed = [manifest["main"], contributes["grammars"][0]["path"], contributes["languages"][0]["configuration"]]
    assert {path.removeprefix("./") for path in needed} | {"node_modules/vscode-languageclient/node.js"} <= names
    assert not any("vsce" in name for name in names)


def test_the_neovim_lines_of_the_docs_start_the_server(tmp_path):
    [lines] = re.findall(r"```lua\n(.*?)```", (ROOT / "docs" / "editors.md").read_text("utf-8"), re.DOTALL)
    (tmp_path / "init.lua").write_text(lines, "utf-8")
    (tmp_path / "broken.dlp").write_text('p("é😀", no:b).\n', "utf-8")
    (tmp_path / "probe.lua").write_text("""
        vim.wait(30000, function() return #vim.diagnostic.get(0) > 0 end)
        local found = vim.diagnostic.get(0)[1] or {}
        vim.fn.writefile({ vim.fn.json_encode({ vim.bo.commentstring, found.source, found.col }) }, vim.env.RESULT)
        vim.cmd("quitall!")
    """)
    found = neovim(tmp_path, "-u", tmp_path / "init.lua", "-S", tmp_path / "probe.lua", tmp_path / "broken.dlp")
    assert found == ["% %s", "dlgp", len('p("é😀", '.encode())]
