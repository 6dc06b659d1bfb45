"""Run the README's examples, every command and each release's program with an installed lifefit.

Run it from an empty folder, with ``python -I``, so that the checkout is not on the path.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click

import lifefit as lf
from lifefit.cli import main

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = """
alt datasets/imotor.csv --stress temp_c=arrhenius --use temp_c=130 --out alt.docx
analyze datasets/genfan.csv --out results --report fans.html
batch datasets/imotor.csv --by temp_c --out motors.parquet --report motors.xlsx --plots plots
compare datasets/capacitor.csv --by temp_c --out compared.pptx --language de
degradation wear.csv --threshold 10 --out wear
fatigue specimens.csv --stress mpa --model basquin --use 320
forecast datasets/fleet.csv --by part --horizon 180 --out returns.csv
inspect datasets/imotor.csv
plan accelerated --sigma 0.8 --b-life 9000 --relation power --use 10 --highest 30
    --acceleration-factor 27 --units 60 --duration 1200 --simulations 100
plan comparison --beta 2 --eta 1000 --ratio 2 --units 10 --duration 200
plan demonstration --reliability 0.9 --failures 1
plan mtbf --mtbf 1000 --failures 2
plan remaining datasets/genfan.csv --life 2500 --beta 1.2 --simulations 200
plan spares --rate 1e-5 --units 600 --time 200
plan sudden-death --beta 1.5 --b-life 220 --rigs 4 --groups 6 --required 100 --simulations 200
regress datasets/capacitor.csv --formula log(voltage)+arrhenius(temp_c) --out regression.pdf
warranty datasets/warranty/drive_failures.csv --sales datasets/warranty/drives.csv
    --cutoff 2021-06-30 --months 12
"""


def command_names(group):
    for name, command in sorted(group.commands.items()):
        below = command_names(command) if isinstance(command, click.Group) else [[]]
        yield from ([name, *rest] for rest in below)


def made_up_sheets():
    wear = [
        f"U{u},{h},{h * (3 + u) / 1e3 + (h + u) % 3 / 9}"
        for u in range(6)
        for h in (100, 200, 400, 800)
    ]
    Path("wear.csv").write_text("\n".join(["unit,hours,wear", *wear]))
    lives = [
        f"{s},{round(f * 1e5 * (400 / s) ** 6)}" for s in (400, 350, 300) for f in (0.7, 1, 1.3)
    ]
    Path("specimens.csv").write_text("\n".join(["mpa,cycles", *lives]))


def run(*words):
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    if done.returncode or not done.stdout or "Traceback" in done.stderr:
        sys.exit(f"{' '.join(words)}\n{done.stdout}{done.stderr}")


if __name__ == "__main__":
    assert ROOT not in Path(lf.__file__).parents, "This is the checkout, and no installed lifefit."
    lines = [shlex.split(line) for line in COMMANDS.replace("\n    ", " ").strip().splitlines()]
    names = list(command_names(main))
    assert names == [line[: len(name)] for line, name in zip(lines, names, strict=True)]
    shutil.copytree(lf.datasets.path("genfan").parent, "datasets")
    made_up_sheets()
    for line in lines:
        run(shutil.which("lifefit"), *line)
    readme = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"))
    programs = [path.read_text("utf-8") for path in (ROOT / "tests" / "released").glob("*.py")]
    for program in ["\n".join(readme), *programs]:
        run(sys.executable, "-I", "-c", program)
    print(f"lifefit {lf.__version__}: {len(lines)} commands and {1 + len(programs)} programs ran.")
