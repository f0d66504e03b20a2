"""What a program can rely on, as data. Run as a script, it prints that of the jaxfarm which it imports."""

import inspect
import json

import typer

import jaxfarm
from jaxfarm.cli.main import app


def surface():
    functions = {name: each for name in jaxfarm.__all__ if inspect.isfunction(each := getattr(jaxfarm, name))}
    commands = typer.main.get_command(app).commands
    cases = {
        name: jaxfarm.load_case(name) for name in ("iea37-16", "kahrizak", "middelgrunden", "floating-uni", "palk-wf1")
    }
    return {
        "names": jaxfarm.__all__,
        "cases": list(jaxfarm.list_cases()),
        **{
            f"arguments of {name}": [
                f"{each.name} {each.kind}" for each in inspect.signature(function).parameters.values()
            ]
            for name, function in functions.items()
        },
        **{
            f"flags of {name}": [flag for each in command.params for flag in each.opts]
            for name, command in commands.items()
        },
        **{f"parameters of {name}": list(jaxfarm.evaluator(case).parameters) for name, case in cases.items()},
    }


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(each)}" for name, each in surface().items()) + "\n}")
