"""Find or install what the checks and the site need. Runs on a bare Python."""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
QUARTO_ENV = VENV / "quarto"

NO_QUARTO = "Quarto is missing: put `quarto` on PATH, or `micromamba`, which can install it"
NO_CHROMIUM = "no browser: put `chromium` or `google-chrome` on PATH, or its path in $CHROMIUM"


def program_in(venv: Path, name: str) -> Path:
    """Where a virtual environment keeps the program `name`."""
    return venv / "Scripts" / f"{name}.exe" if os.name == "nt" else venv / "bin" / name


def enter_venv() -> None:
    """Bring .venv up to date with pyproject.toml, and go on with the running script inside it."""
    python = program_in(VENV, "python")
    stamp = VENV / "installed.sha256"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not (python.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"Installing the development tools in {VENV}", flush=True)
        if not program_in(VENV, "pip").exists():
            _run_or_exit(sys.executable, "-m", "venv", VENV)
        _run_or_exit(python, "-m", "pip", "install", "-q", "-e", ".[dev]")
        stamp.write_text(wanted)
    if Path(sys.prefix).resolve() != VENV.resolve():
        try:
            sys.exit(subprocess.run([python, *sys.argv]).returncode)
        except KeyboardInterrupt:
            sys.exit(130)


def _run_or_exit(*command: str | Path) -> None:
    if subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(f"Failed: {' '.join(map(str, command))}")


def quarto() -> list[str] | None:
    """The command that starts Quarto, if there is one."""
    micromamba = shutil.which("micromamba")
    if micromamba and (QUARTO_ENV / "bin" / "quarto").exists():
        return [micromamba, "run", "--prefix", str(QUARTO_ENV), "quarto"]
    found = shutil.which("quarto")
    return [found] if found else None


def install_quarto() -> None:
    """Get Quarto from conda-forge, if it is missing and micromamba is here."""
    micromamba = shutil.which("micromamba")
    if micromamba and not quarto():
        print(f"Installing Quarto in {QUARTO_ENV}", flush=True)
        options = ["--quiet", "--yes", "--prefix", str(QUARTO_ENV), "--channel", "conda-forge"]
        subprocess.run([micromamba, "create", *options, "quarto=1.9"])


def chromium() -> str | None:
    """The path of Chromium or Chrome, if there is one."""
    names = [os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def install_chromium() -> None:
    """Get Debian's Chromium, if it is missing and we may install packages."""
    if not chromium() and shutil.which("apt-get") and os.geteuid() == 0:
        print("Installing Chromium with apt-get", flush=True)
        unattended = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        for action in ["update"], ["install", "--yes", "--no-install-recommends", "chromium"]:
            subprocess.run(["apt-get", "-qq", *action], env=unattended, stdout=subprocess.DEVNULL)
