"""The commands that print something to start from: example, schema and completion."""

from pathlib import Path

import click


def shipped_specs() -> dict[str, Path]:
    """The specs by name. A wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[1]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    paths = sorted(folder.rglob("*.yaml"))
    return {path.relative_to(folder).with_suffix("").as_posix(): path for path in paths}


def _complete_name(context: click.Context, parameter: click.Parameter, start: str) -> list[str]:
    return [name for name in shipped_specs() if name.startswith(start)]


@click.command(short_help="List the shipped specs, or print one.")
@click.argument("name", required=False, shell_complete=_complete_name)
def example(name: str | None) -> None:
    """List the shipped specs, or print the one called NAME.

    \b
      emivert example austria > austria.yaml
    """
    import difflib

    import yaml

    from emivert.cli.invocation import invocation
    from emivert.cli.summary import table
    from emivert.model.errors import InputError

    with invocation():
        specs = shipped_specs()
        if name is None:
            trees = {each: yaml.safe_load(path.read_bytes()) for each, path in specs.items()}
            rows = [[each, tree["geometry"]["kind"], tree.get("title", "")] for each, tree in trees.items()]
            click.echo(table(rows))
        elif path := specs.get(name.removesuffix(".yaml")):
            click.echo(path.read_bytes(), nl=False)
        else:
            near = "".join(f"did you mean {each!r}? " for each in difflib.get_close_matches(name, specs, 1))
            raise InputError(f"no example is called {name!r}; {near}`emivert example` lists them all")


@click.command(short_help="Print the spec's JSON Schema, for editors.")
def schema() -> None:
    """Print the JSON Schema of a spec, with which an editor completes and checks its keys."""
    import json

    from emivert.spec import json_schema

    click.echo(json.dumps(json_schema(), indent=2))


@click.command(short_help="Print a script for completion in the shell.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a script with which the shell completes commands, options and examples.

    \b
      eval "$(emivert completion bash)"      # in ~/.bashrc; likewise for zsh
      emivert completion fish | source       # in config.fish
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer is not None
    click.echo(completer(context.find_root().command, {}, "emivert", "_EMIVERT_COMPLETE").source())
