"""`labqc study`: the studies of ISO 5725, on a file or on stored results."""

from typing import TYPE_CHECKING, Annotated

import typer

from labqc.daemon.cli.options import AsJson
from labqc.daemon.cli.studies.study_options import (
    Report,
    StudyOptions,
    column_name,
    deliver,
    with_study_options,
)
from labqc.daemon.config.errors import UsageError

if TYPE_CHECKING:
    from labqc.daemon.reports.studies.outcome.study import Study

commands = typer.Typer()
studies = typer.Typer(help="Precision and trueness studies of ISO 5725.", no_args_is_help=True)
commands.add_typer(studies, name="study")

_MOST_FACTORS = 10
_EACH = "One value, or one for each level."

Between = Annotated[
    str,
    typer.Option(metavar="COLUMN", help="What is compared: lab, or operator, instrument, day…"),
]
SigmaR = Annotated[
    str | None, typer.Option("--sigma-r", metavar="σ", help=f"The known repeatability SD. {_EACH}")
]
SigmaBigR = Annotated[
    str | None,
    typer.Option("--sigma-R", metavar="σ", help=f"The known reproducibility SD. {_EACH}"),
]
Reference = Annotated[
    str | None, typer.Option(metavar="VALUE", help="The reference value; one for each level.")
]
Inside = Annotated[
    str | None,
    typer.Option(
        "--within",
        metavar="LIST",
        help="Columns that change inside a lab, such as day. Results that differ in them are "
        "not replicates.",
    ),
]
Bias = Annotated[
    str | None, typer.Option(metavar="VALUE", help=f"The bias that must be detected. {_EACH}")
]


@studies.command()
@with_study_options
def within(
    options: StudyOptions,
    group: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The column of samples, if there are several (8.2)."),
    ] = None,
    factors: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="What changed, to name the estimate: time,operator."),
    ] = None,
) -> "Study":
    """Intermediate precision in one lab, from one sample or several (ISO 5725-3, clause 8)."""
    from labqc.daemon.reports.studies.nested_design import sd_name
    from labqc.daemon.reports.studies.within import study_within

    name = sd_name(_names(factors)) if factors else "s_I"
    if group:
        group = column_name(group)
    return study_within(options.levels(group or "row"), group, name)


@studies.command()
@with_study_options
def nested(
    options: StudyOptions,
    factors: Annotated[
        str, typer.Option(metavar="LIST", help="Columns from the top factor down: lab,day.")
    ],
    crossed: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="Factors whose labels mean the same everywhere, or none. Default: from the data.",
        ),
    ] = None,
) -> "Study":
    """Variance components of a nested, staggered, crossed or unbalanced design (ISO 5725-3)."""
    from labqc.daemon.reports.studies.nested import study_nested

    names = _names(factors)
    chosen = None if crossed is None else _names(crossed)
    if chosen == ["none"]:
        chosen = []
    if unknown := [name for name in chosen or () if name not in names]:
        raise UsageError(f"--crossed: {unknown[0]} is not among --factors")
    if chosen == names[:1]:
        raise UsageError(f"--crossed: {names[0]} is the top factor; name those crossed with it")
    return study_nested(options.levels(*names, split_by_level=False), names, chosen)


@studies.command()
@with_study_options
def interlab(options: StudyOptions, between: Between = "lab", inside: Inside = None) -> "Study":
    """Repeatability, reproducibility, outliers and precision against level (ISO/TR 22971)."""
    from labqc.daemon.reports.studies.interlab import study_interlab

    what = column_name(between)
    under = _inside(inside, options)
    return study_interlab(options.levels(what, *under), what, under)


@studies.command()
@with_study_options
def labs(
    options: StudyOptions,
    sigma_r: SigmaR,
    sigma_big_r: SigmaBigR,
    reference: Reference = None,
    bias: Bias = None,
    reference_lab: Annotated[
        str | None, typer.Option(metavar="LAB", help="Judge bias against this lab.")
    ] = None,
    between: Between = "lab",
    inside: Inside = None,
) -> "Study":
    """Assess each lab's precision and bias against a standard method (ISO 5725-6, clause 7)."""
    from labqc.daemon.reports.studies.inputs.known import Given
    from labqc.daemon.reports.studies.labs import study_labs

    if reference and reference_lab:
        raise UsageError("give --reference or --reference-lab, not both")
    if bias and not reference and not reference_lab:
        raise UsageError("--bias needs --reference or --reference-lab")
    what = column_name(between)
    given = Given(sigma_r, sigma_big_r, reference, bias)
    under = _inside(inside, options)
    return study_labs(options.levels(what, *under), what, given, reference_lab, under)


@studies.command()
@with_study_options
def methods(
    options: StudyOptions,
    standard: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which method is A, the standard one.")
    ] = None,
    sigma_r: SigmaR = None,
    sigma_big_r: SigmaBigR = None,
    reference: Reference = None,
    bias: Bias = None,
    method: Annotated[
        str, typer.Option(metavar="COLUMN", help="The column of methods.")
    ] = "method",
    between: Between = "lab",
) -> "Study":
    """Compare an alternative method B with a standard method A (ISO 5725-6, clause 8).

    With --sigma-r and --sigma-R, A's precision is taken as established.
    """
    from labqc.daemon.reports.studies.inputs.known import Given
    from labqc.daemon.reports.studies.methods import study_methods

    what, column = column_name(between), column_name(method)
    given = Given(sigma_r, sigma_big_r, reference, bias)
    return study_methods(options.levels(what, column), column, what, standard, given)


@studies.command()
@with_study_options
def ranges(
    options: StudyOptions,
    group: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="A file's column of sets. Default: set.")
    ] = None,
    moving: Annotated[
        bool, typer.Option("--moving", help="The file has single results, in their order.")
    ] = False,
    replicates: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Take the first N of each set, and no retests."),
    ] = None,
) -> "Study":
    """The SD as a control chart estimates it: the mean range / d2 (ISO 5725-6, 6.2)."""
    from labqc.daemon.reports.studies.ranges import study_ranges

    if moving and (group or options.control):
        raise UsageError("--moving goes with a file that has no sets")
    if group and options.control:
        raise UsageError("--group goes with a file; stored results have their own sets")
    what = "row" if moving else column_name(group or "set")
    return study_ranges(options.levels(what), what, replicates)


@studies.command()
def plan(
    sigma_r: Annotated[
        str, typer.Option("--sigma-r", metavar="A[,B]", help="The expected repeatability SD.")
    ],
    sigma_l: Annotated[
        str, typer.Option("--sigma-L", metavar="A[,B]", help="The expected SD between labs.")
    ],
    replicates: Annotated[int, typer.Option(min=2, max=100, help="Results from each lab.")] = 2,
    bias: Annotated[
        str | None, typer.Option(metavar="VALUE", help="The difference of means to detect.")
    ] = None,
    ratio: Annotated[
        str | None, typer.Option(metavar="VALUE", help="The ratio of SDs to detect.")
    ] = None,
    labs: Annotated[
        int | None, typer.Option(min=2, max=10_000, help="Show what so many labs can detect.")
    ] = None,
    replicates_a: Annotated[
        int | None, typer.Option(min=2, max=100, help="Method A's results from each lab, if other.")
    ] = None,
    labs_a: Annotated[
        int | None, typer.Option(min=2, max=10_000, help="Method A's labs, if they are settled.")
    ] = None,
    established: Annotated[
        bool, typer.Option("--established", help="A's precision is known: 200 degrees of freedom.")
    ] = False,
    as_json: AsJson = False,
    report: Report = None,
) -> None:
    """How many labs a comparison of two methods needs (ISO 5725-6, clause 8)."""
    from labqc.daemon.reports.studies.inputs.known import parse_number
    from labqc.daemon.reports.studies.planning import Experiment, study_plan

    def size(flag: str, text: str) -> float:
        value = float(parse_number(flag, text))
        if value < 0 or (value == 0 and flag != "--sigma-L"):
            raise UsageError(f"{flag} must be above zero")
        return value

    def of_both(flag: str, text: str) -> tuple[float, float]:
        first, _, second = text.partition(",")
        return size(flag, first), size(flag, second or first)

    sigma_r_a, sigma_r_b = of_both("--sigma-r", sigma_r)
    sigma_l_a, sigma_l_b = of_both("--sigma-L", sigma_l)
    method_a = Experiment(sigma_r_a, sigma_l_a, replicates_a or replicates, labs_a)
    method_b = Experiment(sigma_r_b, sigma_l_b, replicates, labs)
    difference = size("--bias", bias) if bias else None
    factor = size("--ratio", ratio) if ratio else None
    study = study_plan(method_a, method_b, difference, factor, established=established)
    deliver(study, as_json, report, facts=[])


def _inside(text: str | None, options: StudyOptions) -> list[str]:
    if text and options.control:
        raise UsageError("--within goes with a file; stored results have their own days and sets")
    return [column_name(name) for name in text.split(",")] if text else []


def _names(text: str) -> list[str]:
    names = [column_name(name) for name in text.split(",")]
    if len(names) > _MOST_FACTORS:
        raise UsageError(f"--factors takes at most {_MOST_FACTORS} names")
    return names
