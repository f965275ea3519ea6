"""The diagnostics of `check` in the protocol's terms, and their hints as quick fixes."""

from lsprotocol import types

from dlgp.lsp.file import File
from dlgp.lsp.project import Project
from dlgp.runtime.diagnostics import Diagnostic

_SEVERITIES = {"error": types.DiagnosticSeverity.Error, "warning": types.DiagnosticSeverity.Warning}


def diagnostics(project: Project) -> list[types.Diagnostic]:
    return [_convert(found, project.file) for found in project.diagnostics]


def quick_fixes(project: Project, selection: types.Range) -> list[types.CodeAction]:
    """For the diagnostics on the selected lines, since a cursor seldom stands on a missing dot."""
    file, actions = project.file, []
    for found in project.diagnostics:
        first, last = map(file.positions.line, file.stretch(found.span))
        if found.fix and first <= selection.end.line and selection.start.line <= last:
            edit = types.TextEdit(file.positions.range(*file.stretch(found.fix.span)), found.fix.text)
            title = found.hint or found.message
            action = types.CodeAction(
                title=title[0].upper() + title[1:],
                kind=types.CodeActionKind.QuickFix,
                diagnostics=[_convert(found, file)],
                edit=types.WorkspaceEdit(changes={file.uri: [edit]}),
            )
            actions.append(action)
    return actions


def _convert(found: Diagnostic, file: File) -> types.Diagnostic:
    return types.Diagnostic(
        range=file.positions.range(*file.stretch(found.span)),
        message=f"{found.message}\nhint: {found.hint}" if found.hint else found.message,
        severity=_SEVERITIES[found.severity],
        code=found.code,
        source="dlgp",
    )
