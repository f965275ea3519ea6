import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize(("methods", "code"), [(["shutdown", "exit"], 0), (["shutdown"], 0), (["exit"], 1)])
def test_the_exit_code_is_the_protocols(methods, code):
    messages = [{"id": 1, "method": "initialize", "params": {"capabilities": {}}}]
    messages += [{"method": method} | ({"id": 2} if method == "shutdown" else {}) for method in methods]
    bodies = [json.dumps({"jsonrpc": "2.0"} | message) for message in messages]
    sent = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies)
    done = subprocess.run([sys.executable, "-m", "dlgp", "lsp"], input=sent.encode(), capture_output=True)
    assert (done.returncode, done.stderr) == (code, b"")
    assert b"capabilities" in done.stdout
