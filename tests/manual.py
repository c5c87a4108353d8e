"""The examples in the manual."""

import re
import shlex

from tests.cli.in_process import call


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def follow_the_console(page):
    """Runs each command and looks for the lines under it, where ... is anything. Returns the exit codes."""
    codes, blocks = [], "".join(examples(page, "console")).replace("\\\n", "")
    for command, *lines in map(str.splitlines, blocks.split("$ ")[1:]):
        code, out, err = call(*shlex.split(command)[1:])
        codes.append(code)
        for line in lines:
            assert re.search(".*".join(map(re.escape, line.split("..."))), out + err), line
    return codes
