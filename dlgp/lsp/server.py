"""The protocol's methods, each a call on the current version of a file, or of its project."""

import asyncio
import sys
from collections.abc import Generator
from functools import reduce
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method
from pygls.uris import to_fs_path

from dlgp import __version__
from dlgp.lsp import navigation
from dlgp.lsp.completion import complete
from dlgp.lsp.diagnostics import diagnostics, quick_fixes
from dlgp.lsp.file import File
from dlgp.lsp.highlighting import LEGEND, semantic_tokens
from dlgp.lsp.hover import hover
from dlgp.lsp.project import Project
from dlgp.lsp.projects import Projects
from dlgp.lsp.rename import Refusal, rename, target
from dlgp.runtime.diagnostics import InputError
from dlgp.syntax.formatter import format_text

PAUSE = 0.1
"""The seconds without a change after which a file is checked, so that fast typing is not parsed key by key."""


class _Protocol(LanguageServerProtocol):
    @lsp_method(types.TEXT_DOCUMENT_DID_CHANGE)
    def lsp_text_document__did_change(self, params: types.DidChangeTextDocumentParams) -> Generator[Any, Any, None]:
        """Skip pygls's own copy of the text: in editing it, pygls alters the ranges to fit its idea of lines."""
        yield on_change, (params,), None


class Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("dlgp", __version__, protocol_cls=_Protocol)
        self.projects = Projects(lambda: self._event_loop.call_soon_threadsafe(self.publish_all))
        self.files = self.projects.open
        self._event_loop: asyncio.AbstractEventLoop
        self._published: dict[str, tuple[File, list[types.Diagnostic]]] = {}
        self.was_shut_down = False

    def file(self, document: types.TextDocumentIdentifier | types.VersionedTextDocumentIdentifier) -> File:
        if document.uri not in self.files:
            raise JsonRpcInvalidParams(f"{document.uri} is not open")
        return self.files[document.uri]

    def cursor(self, document: types.TextDocumentIdentifier, position: types.Position) -> tuple[File, int]:
        file = self.file(document)
        return file, file.positions.offset(position)

    def project(self, file: File) -> Project:
        self._event_loop = asyncio.get_running_loop()
        folders = [folder.uri for folder in self.workspace.folders.values()] or [self.workspace.root_uri or ""]
        self.projects.roots = [path for uri in folders if uri.startswith("file:") and (path := to_fs_path(uri))]
        return self.projects.of(file)

    def project_cursor(self, document: types.TextDocumentIdentifier, position: types.Position) -> tuple[Project, int]:
        file, offset = self.cursor(document, position)
        return self.project(file), offset

    def client_has(self, capability: str) -> bool:
        path = capability.split(".")
        return bool(reduce(lambda node, name: getattr(node, name, None), path, self.client_capabilities.text_document))

    def publish(self, file: File) -> None:
        """Check a file that has changed, and then the other open files of its project."""
        if self.files.get(file.uri) is file:
            project = self.project(file)
            self._send(project)
            for other in project.others:
                if other.uri in self.files:
                    self._send(self.project(other))

    def publish_all(self) -> None:
        self._published = {uri: sent for uri, sent in self._published.items() if uri in self.files}
        for file in list(self.files.values()):
            self._send(self.project(file))

    def _send(self, project: Project) -> None:
        file, found = project.file, diagnostics(project)
        if self._published.get(file.uri) != (file, found):
            self._published[file.uri] = file, found
            self.text_document_publish_diagnostics(types.PublishDiagnosticsParams(file.uri, found, file.version))

    def report_server_error(self, error: Exception, source: object) -> None:
        """A request that fails has its own reply, so it needs no second message."""
        if not isinstance(error, JsonRpcException):
            self.window_log_message(types.LogMessageParams(types.MessageType.Error, f"dlgp: {error!r}"))


server = Server()


def serve() -> int:
    """Run until the client leaves. Returns the exit code that the protocol asks for."""
    # pygls closes its output on `exit`, so it gets a stream of its own.
    with open(sys.stdout.fileno(), "wb", closefd=False) as output:
        server.start_io(stdout=output)
    return 0 if server.was_shut_down else 1


@server.feature(types.SHUTDOWN)
def on_shutdown(_: None) -> None:
    server.was_shut_down = True


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def on_open(params: types.DidOpenTextDocumentParams) -> None:
    document, encoding = params.text_document, server.workspace.position_encoding or types.PositionEncodingKind.Utf16
    file = File(document.uri, document.text, types.PositionEncodingKind(encoding).value, document.version)
    server.files[file.uri] = file
    server.publish(file)


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def on_change(params: types.DidChangeTextDocumentParams) -> None:
    file = server.file(params.text_document).changed(params.content_changes, params.text_document.version)
    server.files[file.uri] = file
    asyncio.get_running_loop().call_later(PAUSE, server.publish, file)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def on_close(params: types.DidCloseTextDocumentParams) -> None:
    server.files.pop(params.text_document.uri, None)
    server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(params.text_document.uri, []))
    server.publish_all()  # what was not saved is gone


@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
def on_disk_change(_: object) -> None:
    server.publish_all()


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(trigger_characters=["@", "<", "(", "#"]))
def on_completion(params: types.CompletionParams) -> types.CompletionList:
    snippets = server.client_has("completion.completion_item.snippet_support")
    return complete(*server.project_cursor(params.text_document, params.position), snippets=snippets)


@server.feature(types.TEXT_DOCUMENT_HOVER)
def on_hover(params: types.HoverParams) -> types.Hover | None:
    return hover(*server.project_cursor(params.text_document, params.position))


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def on_definition(params: types.DefinitionParams) -> list[types.Location]:
    return navigation.definitions(*server.project_cursor(params.text_document, params.position))


@server.feature(types.TEXT_DOCUMENT_REFERENCES)
def on_references(params: types.ReferenceParams) -> list[types.Location]:
    project, offset = server.project_cursor(params.text_document, params.position)
    return navigation.references(project, offset, with_definitions=params.context.include_declaration)


@server.feature(types.WORKSPACE_SYMBOL)
def on_workspace_symbols(params: types.WorkspaceSymbolParams) -> list[types.SymbolInformation]:
    return navigation.workspace_symbols(map(server.project, list(server.files.values())), params.query)


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
def on_highlight(params: types.DocumentHighlightParams) -> list[types.DocumentHighlight]:
    file, offset = server.cursor(params.text_document, params.position)
    return [types.DocumentHighlight(file.range(found)) for found in navigation.highlights(file, offset)]


@server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
def on_prepare_rename(params: types.PrepareRenameParams) -> types.Range | None:
    project, offset = server.project_cursor(params.text_document, params.position)
    try:
        found = target(project, offset)
    except Refusal as refusal:
        raise _failed(refusal) from None
    return project.file.range(found) if found else None


@server.feature(types.TEXT_DOCUMENT_RENAME)
def on_rename(params: types.RenameParams) -> types.WorkspaceEdit:
    try:
        return rename(*server.project_cursor(params.text_document, params.position), params.new_name)
    except Refusal as refusal:
        raise _failed(refusal) from None


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def on_outline(params: types.DocumentSymbolParams) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
    file = server.file(params.text_document)
    symbols = navigation.outline(file)
    if server.client_has("document_symbol.hierarchical_document_symbol_support"):
        return symbols
    return [
        types.SymbolInformation(location=types.Location(file.uri, each.range), name=each.name, kind=each.kind)
        for each in symbols
    ]


@server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, LEGEND)
def on_semantic_tokens(params: types.SemanticTokensParams) -> types.SemanticTokens:
    return semantic_tokens(server.file(params.text_document))


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def on_formatting(params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    file = server.file(params.text_document)
    try:
        text = format_text(file.text, file.uri)
    except InputError:
        return None
    return [] if text == file.text else [types.TextEdit(file.positions.range(0, len(file.text)), text)]


@server.feature(types.TEXT_DOCUMENT_CODE_ACTION, types.CodeActionOptions([types.CodeActionKind.QuickFix]))
def on_code_action(params: types.CodeActionParams) -> list[types.CodeAction]:
    if params.context.only and types.CodeActionKind.QuickFix not in params.context.only:
        return []
    return quick_fixes(server.project(server.file(params.text_document)), params.range)


def _failed(refusal: Refusal) -> JsonRpcException:
    return JsonRpcException(str(refusal), types.LSPErrorCodes.RequestFailed.value)
