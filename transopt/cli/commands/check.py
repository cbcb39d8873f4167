"""`transopt check`."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from transopt.cli import common
from transopt.cli.haulage import HaulageOptions
from transopt.cli.inputs import NetworkOptions
from transopt.cli.routing import DEPOT, VEHICLES, RoutingOptions
from transopt.contract.family import Check, Problem, family_of
from transopt.contract.result import Result, Status
from transopt.core.errors import InputError
from transopt.core.numeric import PROOF, Number, is_less, show
from transopt.core.small_costs import proves, undercuts
from transopt.io.plans import read_plan
from transopt.io.records import json_text, result_record, violation_records
from transopt.io.saved import EDITED, read_result
from transopt.io.sources import states_a_problem
from transopt.present.cells import printable
from transopt.present.lengths import gap_text
from transopt.report.text import table_text

_MOST_FAULTS = 20


def command(
    file: Annotated[Path, typer.Argument(help="A saved JSON result, or a road network with --depot and --vehicles.")],
    plan: Annotated[
        Path | None,
        typer.Option(
            help="The plan, if not the saved one: a driver sheet, a list of stops or trips, a .sol or a saved JSON."
        ),
    ] = None,
    plan_sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook that holds the plan.")] = None,
    depot: Annotated[list[str] | None, DEPOT] = None,
    vehicles: Annotated[str | None, VEHICLES] = None,
    *,
    haulage: HaulageOptions,
    options: RoutingOptions,
    source: NetworkOptions,
    job: common.Job,
) -> None:
    """Replay a saved plan or your own, and say how far from optimal it is."""
    if plan is None and plan_sheet is not None:
        raise InputError("--plan-sheet picks a sheet of the workbook given with --plan. Add that, or leave it out.")
    claim = None
    is_stated = file.suffix.lower() != ".json" and states_a_problem(file)
    if is_stated and plan is None:
        raise InputError(f"{file} states a problem. Give the plan to check, as in --plan {file.with_suffix('.sol')}.")
    if (
        not is_stated
        and depot is None
        and vehicles is None
        and (options, haulage, source) == (RoutingOptions(), HaulageOptions(), NetworkOptions())
    ):
        claim, replay = _read_saved(file)
        problem, own = claim.problem, claim.plan
    elif not is_stated and (depot is None or vehicles is None or plan is None):
        raise InputError("A network needs all of --depot, --vehicles and --plan. A saved result takes only --plan.")
    else:
        problem = _stated(file, depot, vehicles, options, haulage, source)
    if plan is not None:
        claim, own = None, read_plan(problem, plan, plan_sheet)
        replay = family_of(problem).check(problem, own)
    if claim is not None and claim.reason == EDITED:
        common.note(f"{file} was edited after it was saved, so only this check counts.")

    is_valid = own is not None and replay.valid
    best = job.solve(problem, own if is_valid else None)
    checked = _judged(own if is_valid else None, replay, best)
    refutation = "" if claim is None else _refutation(claim, best)
    checked = job.verified(checked) if replay.valid else checked
    try:
        print(json_text(_record(checked, replay, best, refutation)) if job.json else _text(checked, replay, refutation))
    finally:
        job.write(checked)
    raise typer.Exit(1 if refutation else common.exit_status(checked))


def _stated(
    file: Path,
    depots: list[str] | None,
    vehicles: str | None,
    routing: RoutingOptions,
    haulage: HaulageOptions,
    source: NetworkOptions,
) -> Problem:
    """With --moves it is haulage. A flag that only the other problem has is refused."""
    own, other = (routing, haulage) if haulage.moves is None else (haulage, routing)
    for name, value in vars(other).items():
        if name not in vars(own) and value != getattr(type(other), name):
            remedy = "is for haulage. Add --moves" if own is routing else "is for routing. Leave out --moves"
            raise InputError(f"--{name.replace('_', '-')} {remedy}, or leave this flag out.")
    if haulage.moves is None:
        return routing.problem(file, depots, vehicles, source)
    if depots is None or len(depots) != 1 or vehicles is None:
        raise InputError("Haulage has one depot and one fleet. Give --depot once, and --vehicles.")
    return haulage.problem(file, depots[0], vehicles, source)


def _read_saved(file: Path) -> tuple[Result, Check]:
    if file.suffix.lower() != ".json":
        raise InputError(
            f"{file} is not a saved JSON result. To check your own plan, give the problem first: "
            "check SAVED.json --plan TABLE, or check NETWORK --depot D --vehicles N --plan TABLE."
        )
    return read_result(file)


def _judged(plan: Any, replay: Check, best: Result) -> Result:
    """The plan under test as a result, with the bound that solving its problem afresh has proved."""
    cost, bound = replay.objective, best.bound
    checked = replace(best, plan=plan, objective=None, status=Status.UNKNOWN, warm_started=False, method="given")
    if plan is None or cost is None:
        if best.objective is not None:
            return replace(checked, reason=_best_found(best))
        return replace(checked, status=best.status)
    checked = replace(checked, objective=cost, status=Status.FEASIBLE, history=())
    if best.status is Status.INFEASIBLE or (bound is not None and is_less(cost, bound, PROOF)):
        return replace(checked, bound=None, reason="The solver's proof contradicts this checked plan.")
    if proves(bound, cost, family_of(best.problem).widest_gap(best.problem, cost)):
        return replace(checked, status=Status.OPTIMAL, bound=cost, reason="")
    return replace(checked, reason=_distance(cost, best))


def _distance(cost: Number, best: Result) -> str:
    show = partial(family_of(best.problem).view().cost_text, best.problem)

    def above(least: Number) -> str:
        return show(cost - least) + (f" ({gap_text((cost - least) / least)})" if least > 0 else "")

    if best.status is Status.OPTIMAL and best.objective is not None:
        return f"It is {above(best.objective)} above the optimum of {show(best.objective)}."
    if best.objective is not None and is_less(best.objective, cost):
        found = f"It is {above(best.objective)} above the best plan found, which costs {show(best.objective)}."
    else:
        found = "No better plan was found."
    proved = "" if best.bound is None else f" It is at most {above(best.bound)} above the optimum."
    return f"{found}{proved} {best.reason}"


def _best_found(best: Result) -> str:
    assert best.objective is not None
    cost = family_of(best.problem).view().cost_text(best.problem, best.objective)
    return f"{'The optimum' if best.status is Status.OPTIMAL else 'The best plan found'} costs {cost}."


def _refutation(claim: Result, best: Result) -> str:
    """What a saved file says that a plan just found disproves."""
    if (cost := best.objective) is None:
        return ""
    if claim.status is Status.INFEASIBLE:
        return "The file says that no plan exists, which is wrong."
    widest = family_of(best.problem).widest_gap(best.problem, cost)
    if claim.bound is not None and undercuts(cost, claim.bound, widest, PROOF):
        return f"The file says that no plan costs less than {show(claim.bound)}, which is wrong."
    return ""


def _record(checked: Result, replay: Check, best: Result, refutation: str) -> dict[str, Any]:
    cost = checked.objective
    best_cost = min((one for one in (cost, best.objective) if one is not None), default=None)
    return result_record(checked, checked.verification) | {
        "valid": checked.plan is not None,
        "violations": violation_records(replay.violations),
        "best_objective": best_cost,
        "excess": None if cost is None or best_cost is None else cost - best_cost,
        "refuted_claim": refutation or None,
    }


def _text(checked: Result, replay: Check, refutation: str) -> str:
    problem: Problem = checked.problem
    view = family_of(problem).view()
    lines = [view.headline(problem), ""]
    if checked.objective is not None:
        lines += [*table_text(view.for_people(problem, view.overview(problem, checked.plan))).split("\n"), ""]
        lines.append(
            f"The plan is valid. {view.objective_name(problem)}: {view.cost_text(problem, checked.objective)}."
        )
    elif replay.valid:
        lines.append("The file holds no plan.")
    else:
        lines += ["The plan is not valid:", *(f"- {fault}" for fault in replay.violations[:_MOST_FAULTS])]
        if len(replay.violations) > _MOST_FAULTS:
            lines.append(f"- and {len(replay.violations) - _MOST_FAULTS:,} more, which --json lists")
    lines.append("It is optimal." if checked.status is Status.OPTIMAL else checked.reason)
    if refutation:
        lines.append(refutation)
    if checked.verification is not None:
        lines.append(f"Verification: {checked.verification.verdict}. {checked.verification.reason}")
    return "\n".join(map(printable, lines))
