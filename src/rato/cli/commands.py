"""The commands. Each one calls the public function of its name."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Context, Option

import rato
from rato.api import options
from rato.api.starting import example_names
from rato.cli.flags import keyword, option_flags, parameter, parse, parse_all, parse_list, parse_settings, with_flags
from rato.model.messages import InputError, Problem
from rato.model.options import RULES
from rato.model.stress import STRESS_RULES
from rato.model.version import FORMAT

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    help="Base-stock plans with a proof, for firms that assemble and remanufacture from shared components.",
    epilog="New here? Run `rato app my-firm`, which opens a page in your browser.",
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)
_FOR = "With --out, also write what this ERP imports: odoo, erpnext, business-central or tryton."
_INPUTS = ("system", "settings", "plan", "previous", "priorities", "stock", "orders", "receipts", "cores")


def _text(metavar: str, meaning: str) -> Any:
    return Option(metavar=metavar, help=meaning, show_default=False)


_file, _date, _list, _count = (partial(_text, metavar) for metavar in ("FILE", "YYYY-MM-DD", "X,X,...", "N"))


# Paths stay text, so that a missing file is reported by the reader, together with every other problem.
SystemPath = Annotated[str, Argument(metavar="SYSTEM", help="The folder or workbook that holds your tables.")]
_PLAN = _file("Base-stock levels: a table with component and base_stock, a schedule, or the folder that --out wrote.")
_STOCK = _file("Components on hand.")
_ORDERS = _file("Open customer orders.")
Receipts = Annotated[str | None, _file("Open purchase orders.")]
Cores = Annotated[str | None, _file("Graded cores on hand.")]
Priorities = Annotated[
    str | None, _file("Who gets scarce stock: a table with product and priority, or the folder of a fill-rate plan.")
]
Previous = Annotated[str | None, _file("The last plan. Its levels are kept where moving them would not pay.")]
Settings = Annotated[str | None, _file(options.READ_HELP["settings"])]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="One setting, laid over the rest. May be repeated.")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the result's files in this folder.")]
_ERP = (
    keyword("for_erp", Annotated[str | None, Option("--for", metavar="SYSTEM", help=_FOR)]),
    keyword("warehouse", Annotated[str | None, Option(metavar="NAME", help="With --for: the ERP's name for yours.")]),
)
# The screen reads this flag for itself, since even a mistyped command must answer in JSON.
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the summary.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rato {rato.__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def _system_command(*flags: Parameter, saves: bool = True) -> Callable[[options.Function], options.Function]:
    """Declare a command that reads a system, with the flags that all of those take, and then these."""
    shared = [keyword("settings", Settings), keyword("overrides", Overrides)]
    shared += [keyword("today", Annotated[str | None, _date(options.READ_HELP["today"])])]
    shared += [keyword("out", Out)] if saves else []
    return lambda command: app.command()(with_flags(command, [*shared, keyword("json", Json, False), *flags]))


def _keywords(context: Context) -> dict[str, Any]:
    """The options that every public function takes, from the flags that were given."""
    given = context.params
    reading = {"settings": given["settings"], "overrides": parse_settings(given["overrides"]), "today": given["today"]}
    return parse_all(given, RULES) | reading


def _report(context: Context, kind: Any, job: Callable[..., Any]) -> None:
    """Run a job that returns a result of this kind, after making sure that the result can be saved."""
    given = context.params
    out = None if given["out"] is None else Path(given["out"]).expanduser()
    erp = {name: given[name] for name in ("for_erp", "warehouse") if given.get(name) is not None}
    if erp:
        from rato.report.erp import system_of

        if out is None or "for_erp" not in erp:
            raise InputError(Problem("Files for an ERP need both --for and --out."))
        system_of(erp["for_erp"])
    if out is not None:
        files = [Path(given[name]) for name in _INPUTS if given.get(name)]
        results = [Path(given[name], "result.json") for name in ("plan", "previous", "priorities") if given.get(name)]
        kind.check_folder(out, files + results)
    context.obj.run(partial(job, **_keywords(context)), out, **erp)


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)


@app.command("app")
def serve(
    context: Context,
    folder: Annotated[
        str,
        Argument(metavar="FOLDER", help="Where your data and runs are kept. Left out, this one.", show_default=False),
    ] = ".",
    port: Annotated[int, _count("The port. Left out or 0, any free one.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    json: Json = False,
) -> None:
    """Open the page for planners, from raw exports to a plan."""
    server, screen = rato.app(folder, port=port, browser=not no_browser, wait=False), context.obj
    with closing(server), suppress(KeyboardInterrupt):  # a stop may come as soon as the address is out
        screen.answer_with({"format": FORMAT, "kind": "app", "url": server.url, "path": str(server.folder)})
        if not screen.as_json:
            print(server.url, flush=True)
        screen.say(f"The page at this address works in {server.folder}. Leave this running; Ctrl-C ends it.")
        server.wait()


@app.command()
def example(
    context: Context,
    name: Annotated[str, Argument(metavar="NAME", help=f"One of {', '.join(example_names())}.")],
    folder: Annotated[str | None, Argument(metavar="DIR", help="Where to write it. Left out, NAME.")] = None,
    json: Json = False,
) -> None:
    """Write a bundled example as a folder of CSV files."""
    path = rato.example(name, folder)
    context.obj.answer_with({"format": FORMAT, "kind": "example", "path": str(path)})
    context.obj.say(f"Wrote {name} in {path}. Its README.md says what it is. Next: rato optimize {_quoted(path)}")


@app.command()
def template(
    context: Context,
    file: Annotated[str, Argument(metavar="FILE.xlsx", help="The new workbook.")],
    json: Json = False,
) -> None:
    """Write a workbook to fill in."""
    path = rato.template(file)
    context.obj.answer_with({"format": FORMAT, "kind": "template", "path": str(path)})
    context.obj.say(f"Wrote {path}. Replace its example rows with your own. Next: rato check {_quoted(path)}")


@_system_command(*option_flags(options.ReadOptions), saves=False)
def check(
    context: Context,
    system: SystemPath,
    stock: Annotated[str | None, _STOCK] = None,
    orders: Annotated[str | None, _ORDERS] = None,
    receipts: Receipts = None,
    cores: Cores = None,
    **_: Any,
) -> None:
    """Show what was read and assumed, and every problem at once."""
    from rato.report.check import print_check

    screen = context.obj
    with screen.progress():
        result = rato.check(system, stock=stock, orders=orders, receipts=receipts, cores=cores, **_keywords(context))
    if screen.as_json:
        screen.notify(result.notices)
        screen.answer_with(result.to_dict())
    else:
        print_check(screen.out, result.system, result.reading, result.notices)


@_system_command(*option_flags(options.ForecastOptions))
def forecast(context: Context, system: SystemPath, **_: Any) -> None:
    """Show demand, returns and component use ahead, with ranges."""
    _report(context, rato.ForecastResult, lambda progress, **keywords: rato.forecast(system, **keywords))


@_system_command(*_ERP, *option_flags(options.OptimizeOptions))
def optimize(context: Context, system: SystemPath, previous: Previous = None, **_: Any) -> None:
    """Find the base-stock plan, with its certificate."""
    _report(context, rato.Result, partial(rato.optimize, system, previous=previous))


@_system_command(*_ERP, *option_flags(options.EvaluateOptions))
def evaluate(
    context: Context, system: SystemPath, plan: Annotated[str, _PLAN], priorities: Priorities = None, **_: Any
) -> None:
    """Measure the cost, risk and service of any plan."""
    _report(context, rato.Result, partial(rato.evaluate, system, plan, priorities=priorities))


@_system_command(*option_flags(options.SolveOptions))
def frontier(
    context: Context,
    system: SystemPath,
    risk_weights: Annotated[str | None, _list("Risk weights, such as 0,0.5,1.")] = None,
    tails: Annotated[str | None, _list("Tails, such as 0.05,0.1. Each is paired with every risk weight.")] = None,
    fill_rates: Annotated[str | None, _list("Fill-rate targets, such as 0.95,0.99.")] = None,
    budgets: Annotated[str | None, _list("Budgets, without thousands separators.")] = None,
    **_: Any,
) -> None:
    """Find plans across risk weights, tails, fill rates or budgets.

    With no list it sweeps risk weights, or fill rates if there is a fill-rate target or a penalty is missing.
    """
    job = partial(
        rato.frontier,
        system,
        risk_weights=parse_list(context.params, "risk_weight"),
        tails=parse_list(context.params, "tail"),
        fill_rates=parse_list(context.params, "fill_rate"),
        budgets=parse_list(context.params, "budget"),
    )
    _report(context, rato.FrontierResult, job)


@_system_command(*option_flags(options.SolveOptions))
def backtest(
    context: Context,
    system: SystemPath,
    periods: Annotated[str | None, _count("How many of the last periods to measure. Default: a year.")] = None,
    every: Annotated[str | None, _count("Periods between plans. Default: a fortnight, or a month.")] = None,
    **_: Any,
) -> None:
    """Plan again and again through the history: promised beside delivered.

    Each plan solves 4,000 scenarios to a gap of 0.01, unless --scenarios or --gap say otherwise.
    """
    _report(context, rato.BacktestResult, partial(rato.backtest, system, periods=parse(periods), every=parse(every)))


@_system_command(*option_flags(options.ExportOptions), saves=False)
def export(
    context: Context,
    system: SystemPath,
    file: Annotated[str, Argument(metavar="FILE", help="The file to write, ending in .mps or .lp.")],
    **_: Any,
) -> None:
    """Write the sampled problem for another solver."""
    screen = context.obj
    with screen.progress():
        result = rato.export(system, file, **_keywords(context))
    screen.notify(result.notices)
    screen.answer_with(result.to_dict())
    screen.say(f"Wrote {result.path}, with {result.scenarios:,} scenarios")


def _daily(context: Context, kind: Any, function: Callable[..., Any], **more: Any) -> None:
    names = ("system", "plan", "stock", "orders", "receipts", "cores", "whole_orders", "priorities")
    _report(context, kind, partial(function, **{name: context.params[name] for name in names}, **more))


def _daily_flags(*required: str) -> list[Parameter]:
    files = {"plan": _PLAN, "stock": _STOCK, "orders": _ORDERS}
    whole = Annotated[bool, Option("--whole-orders", help="Ship each order whole or not at all.")]
    return [
        *(
            keyword(name, Annotated[str | None, flag], ... if name in required else None)
            for name, flag in files.items()
        ),
        *(keyword(name, kind) for name, kind in (("receipts", Receipts), ("cores", Cores), ("priorities", Priorities))),
        keyword("whole_orders", whole, False),
    ]


@_system_command(*_daily_flags(), *_ERP, *option_flags(options.ReplenishOptions))
def morning(context: Context, system: SystemPath, **_: Any) -> None:
    """Make the day's lists: what to buy, move, build, pick and ship.

    A table or plan that no flag names is looked for in the system's folder.
    """
    _daily(context, rato.MorningResult, rato.morning)


@_system_command(*_daily_flags(), *option_flags(options.ReadOptions))
def promise(
    context: Context,
    system: SystemPath,
    product: Annotated[str, Option(metavar="NAME", help="A product, or a part that is sold loose.")],
    quantity: Annotated[str, _count("How many.")],
    due: Annotated[str | None, _date("The date that the customer asks for.")] = None,
    **_: Any,
) -> None:
    """Say when a new order could ship, and how sure that is.

    It finds its tables as `morning` does.
    """
    _daily(context, rato.PromiseResult, rato.promise, product=product, quantity=parse(quantity), due=due)


@_system_command(*_daily_flags("stock", "orders"), *option_flags(options.ReadOptions))
def allocate(context: Context, system: SystemPath, **_: Any) -> None:
    """Decide which open orders get which cores and components, and when."""
    _daily(context, rato.AllocationResult, rato.allocate)


@_system_command(*_daily_flags("plan", "stock"), *_ERP, *option_flags(options.ReplenishOptions))
def replenish(context: Context, system: SystemPath, **_: Any) -> None:
    """List what to buy and build today, and which purchase orders to move."""
    _daily(context, rato.ReplenishmentResult, rato.replenish)


@_system_command(
    *(parameter(name, rule, rule.help) for name, rule in STRESS_RULES.items()),
    *option_flags(options.SimulateOptions, with_split=options.SearchOptions),
)
def simulate(
    context: Context,
    system: SystemPath,
    plan: Annotated[str | None, _PLAN] = None,
    periods: Annotated[str | None, _count("How many periods to sample. Default: 10,000.")] = None,
    history: Annotated[bool, Option("--history", help="Replay the history in place of sampled demand.")] = False,
    split: Annotated[
        str | None, _date("Plan on the history before this date, and replay the rest. --plan may then be left out.")
    ] = None,
    priorities: Priorities = None,
    **given: Any,
) -> None:
    """Run a plan period by period, on samples or on the history."""
    job = partial(rato.simulate, system, plan, periods=parse(periods), history=history, split=split)
    _report(context, rato.SimulationResult, partial(job, priorities=priorities, **parse_all(given, STRESS_RULES)))
