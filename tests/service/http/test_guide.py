"""The guide's steps, from `init` on, with its curl commands run by a shell."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.cli.in_process import run
from tests.daemons import PATIENCE
from tests.manual import examples

GUIDE = Path(__file__).parents[3] / "docs/guides/first-day.md"


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_guides_curl_examples_run(serve, tmp_path):
    scenario, keys = tmp_path / "scenario.toml", tmp_path / "keys"
    run("init", tmp_path)
    scenario.write_text(
        re.sub(r"(?m)^(start|end) = 2.*", "", scenario.read_text().partition("[[requests]]")[0])
    )
    run("keys", keys, "--client", "website")
    daemon = serve(scenario, "--keys", keys, key=keys / "website.key")
    script = "".join(
        block for block in examples(GUIDE, "sh") if "curl " in block or "TOKEN=$(python3" in block
    )
    script = script.replace("https://fleet.example.org", daemon.addresses["http"])
    script = script.replace("--max-time 60", "--max-time 1")
    done = subprocess.run(
        ["sh", "-c", script],
        cwd=tmp_path,
        env=os.environ | {"no_proxy": "*"},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    replies, stream = done.stdout.split("event: snapshot\ndata: ")
    quote, booking, change, status, cancellation = json.loads(f"[{replies.replace('}{', '},{')}]")
    assert [each["accepted"] for each in (quote, booking, change)] == [True] * 3
    assert (status["request"]["status"], status["booking"]["load"]) == ("promised", 3)
    assert cancellation["ok"]
    assert [each["status"] for each in json.loads(stream.splitlines()[0])["requests"]] == ["cancelled"]
