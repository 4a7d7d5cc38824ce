"""Prints the path of the newest Python that is on the PATH or in pyenv."""

import os
import re
import subprocess
from pathlib import Path


def version(path):
    """Empty for one that does not run, such as a shim of pyenv's for a version that is not chosen."""
    answer = subprocess.run([path, "--version"], capture_output=True, text=True)
    return [int(number) for number in re.findall(r"\d+", answer.stdout)[:3]] if answer.returncode == 0 else []


if __name__ == "__main__":
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    found = (path for folder in folders for path in folder.glob("python3.*") if re.fullmatch(r"\.\d+", path.suffix))
    print(max(found, key=version))
