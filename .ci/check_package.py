"""Builds the wheel from the sdist, and tests it in a clean environment outside the checkout."""

import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# These take long, or need SCIP, and the code that they test does not touch the dependencies.
SKIPPED = ("crosschecks",)


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["plot"]
    # The oldest NumPy has no wheels for newer Pythons.
    return (
        [each.replace(">=", "==") for each in declared] if sys.version_info < (3, 13) else declared
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(
            ["maturin", "build", "--release", "--locked", "--sdist", "--out", folder],
            cwd=ROOT,
            check=True,
        )
        (wheel,) = folder.glob("*-abi3-*.whl")
        venv.create(folder / "env", with_pip=True)
        scripts = folder / "env" / "bin"

        def run(program: str, *words: str | Path) -> None:
            subprocess.run([scripts / program, *words], cwd=folder, check=True)

        run("pip", "install", "--quiet", wheel)
        run("lotwise", "demo")
        run(
            "pip",
            "install",
            "--quiet",
            *lowest_versions(),
            "hypothesis",
            "pandas",
            "polars",
            "pytest",
            "xlwt",
        )
        ignored = (f"--ignore={ROOT / 'tests' / test}" for test in SKIPPED)
        # Old libraries warn of each other's deprecations, which is not our concern.
        run(
            "pytest",
            "--quiet",
            "-Wignore::DeprecationWarning",
            "-pno:cacheprovider",
            ROOT / "tests",
            *ignored,
        )


if __name__ == "__main__":
    main()
