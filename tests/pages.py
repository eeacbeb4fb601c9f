"""The examples in a page of the manual."""

import re


def blocks(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.S | re.M)


def commands(text):
    """The command lines of a console block."""
    return re.findall(r"^\$ ((?:.*\\\n)*.*)$", text, re.M)


def script(page):
    """One program that runs a page's Python blocks and console commands in their order."""
    steps = []
    for language, text in blocks(page):
        if language == "python":
            steps.append(f"exec(compile({text!r}, {page.name!r}, 'exec'), globals())")
        elif language == "console":
            steps += (f"__import__('subprocess').run({line!r}, shell=True, check=True)" for line in commands(text))
    return "\n".join(steps)
