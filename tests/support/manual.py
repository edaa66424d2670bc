"""Follows a page of the manual word for word."""

import io
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

BLOCK = re.compile(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```$")


def follow(page):
    """Works in the current folder. Yields each block of output, with what it should show."""
    names, printed = {}, ""
    for block in BLOCK.finditer(page):
        language, file, body = block.groups()
        if file:
            Path(file).write_text(body, "utf-8")
        elif language == "python":
            with redirect_stdout(io.StringIO()) as output:
                exec(body, names)
            printed = output.getvalue()
        elif language == "text":
            yield block, printed
        elif language == "console":
            prompt = body.splitlines()[0]
            words = [sys.executable, "-X", "utf8", "-m", *shlex.split(prompt)[1:]]
            done = subprocess.run(
                words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
            )
            yield block, f"{prompt}\n{done.stdout}"
