// Starts `dlgp lsp` for dlgp files, and starts it again when the setting for its path changes.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client, watcher;

async function start() {
  const command = vscode.workspace.getConfiguration("dlgp").get("path") || "dlgp";
  const documentSelector = [{ language: "dlgp" }];
  // Tables and ontologies are part of a project, and change outside the editor.
  watcher ??= vscode.workspace.createFileSystemWatcher("**/*.{dlgp,dlp,csv,tsv,parquet,ttl,nt,rdf,owl,ofn,omn,owx,rq}");
  client = new LanguageClient("dlgp", "DLGP", { command, args: ["lsp"] }, { documentSelector, synchronize: { fileEvents: watcher } });
  try {
    await client.start();
  } catch (error) {
    vscode.window.showErrorMessage(`Could not start "${command} lsp": ${error.message ?? error}. Check the setting dlgp.path.`);
  }
}

async function deactivate() {
  if (client?.isRunning()) {
    await client.stop();
  }
}

async function activate(context) {
  const listener = vscode.workspace.onDidChangeConfiguration(async (event) => {
    if (event.affectsConfiguration("dlgp.path")) {
      await deactivate();
      await start();
    }
  });
  context.subscriptions.push(listener);
  await start();
}

module.exports = { activate, deactivate };
