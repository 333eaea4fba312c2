import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


def command(*arguments, **options):
    done = python("-m", "ipmflow", *arguments, **options)
    assert "Traceback" not in done.stderr
    return done
