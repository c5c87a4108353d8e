"""The reference cases of one kind, with the values that an independent solver found."""

import json


def references(cases, kind):
    for line in (cases / kind / "expected.jsonl").read_text().splitlines():
        values = json.loads(line)
        yield cases / kind / values["case"], values
