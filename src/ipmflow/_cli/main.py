"""The commands and their flags. Each imports what it needs when it runs, so that `--help` loads no NumPy."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

import ipmflow
from ipmflow._cli.console import Exit, say

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)

ProblemFile = Annotated[
    str, typer.Argument(metavar="FILE", help="A DIMACS file, plain or gzipped; - reads standard input.")
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ipmflow {ipmflow.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Exact, certified maximum flow, minimum-cost flow and minimum-ratio cycles.

    Exit codes: 0 solved; 1 infeasible, unbounded or not verified; 2 bad input; 3 time limit or numerical failure;
    130 interrupted.
    """


@app.command()
def solve(
    file: ProblemFile,
    method: Annotated[str, typer.Option(metavar="NAME", help="auto, newton-ipm, push-relabel, ...")] = "auto",
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write the solution and its proof.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop, and give the bounds so far.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For the randomised methods.")] = 0,
    threads: Annotated[int | None, typer.Option(help="The most to use; by default all cores.")] = None,
) -> None:
    """Solve a problem and prove the answer."""
    from ipmflow._cli import solving

    options = {"method": method, "time_limit": time_limit, "seed": seed, "threads": threads}
    raise typer.Exit(solving.solve_file(file, options, output, json))


@app.command()
def verify(
    file: ProblemFile,
    solution: Annotated[str, typer.Argument(metavar="SOLUTION", help="A DIMACS solution, from any solver.")],
) -> None:
    """Check a solution exactly."""
    verdict = ipmflow.verify(ipmflow.read(file), solution)
    print(f"{'verified' if verdict else 'not verified'}: {verdict.message}")
    raise typer.Exit(Exit.SOLVED if verdict else Exit.NO_ANSWER)


@app.command()
def generate(
    family: Annotated[
        str,
        typer.Argument(
            help="Min cost: expander, thicket, streets, terrain, pipeline, matching. "
            "Max flow: layers, voxels, dag, complete."
        ),
    ],
    arcs: Annotated[int, typer.Option(help="About how many.")] = 1000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same network.")] = 0,
    output: Annotated[str, typer.Option("--output", "-o", metavar="FILE", help="By default standard output.")] = "-",
) -> None:
    """Write a random network."""
    ipmflow.write(ipmflow.generate(family, arcs, seed), output)


@app.command()
def warmup() -> None:
    """Compile every method now, so that no later solve has to."""
    from ipmflow._cli.warmup import compile_everything

    compile_everything()


def main() -> None:
    # No BLAS call here is large, and starting its threads is a good part of a short run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # So is collecting garbage among Numba's many objects, while they load and again at exit.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ipmflow")
    except ipmflow.FlowError as error:
        say(f"error: {error}")
        sys.exit(Exit.BAD_INPUT if isinstance(error, ipmflow.InputError) else Exit.GAVE_UP)
    except MemoryError:
        say("error: out of memory; use a larger machine or a smaller network")
        sys.exit(Exit.GAVE_UP)
    except OSError as error:
        say(f"error: {error}")
        sys.exit(Exit.BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(Exit.INTERRUPTED)
