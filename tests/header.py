"""The declarations of include/nlpnet.h, read as data."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TEXT = re.sub(r"/\*.*?\*/", "", (ROOT / "include" / "nlpnet.h").read_text(), flags=re.S)


def parameters(text):
    """The type of each parameter, by name and in order."""
    declared = [re.fullmatch(r"(.*?) ?(\w+)", " ".join(part.split())) for part in text.split(",")]
    return {} if text.strip() in ("", "void") else {match[2]: match[1] for match in declared}


def prototypes(text):
    """The result type and the parameters of each function."""
    found = re.findall(r"^(?!typedef)(\w[\w *]*?) ?\b(nlpnet_\w+) ?\((.*?)\);", text, re.S | re.M)
    return {name: (result, parameters(rest)) for result, name, rest in found}


FUNCTIONS = prototypes(TEXT)
CALLBACKS = {
    name: (result, parameters(rest))
    for result, name, rest in re.findall(r"^typedef (\w+) \(\*(\w+)\)\((.*?)\);", TEXT, re.S | re.M)
}
CONSTANTS = {name: int(value) for name, value in re.findall(r"(NLPNET_\w+) = (\d+)", TEXT)}
VERSION = re.search(r'#define NLPNET_VERSION "(.*)"', TEXT)[1]
