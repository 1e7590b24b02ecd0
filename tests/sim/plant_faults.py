#!/usr/bin/env python3
"""Plants faults one by one in a copy of the tree, and expects the simulation to notice each.

usage: tests/sim/plant_faults.py [FAULT ...]
       tests/sim/plant_faults.py --check      only see that each fault still applies to the source
"""
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
TARGET = "tests/sim/simulate"
ANSWERS = 1_000_000


class Fault(NamedTuple):
    path: str
    right: str
    wrong: str
    verb: str = ""  # the only one to ask, for a fault that no other can show
    scenario: str = ""  # the scripted cases to run instead, for one that chance does not reach


FAULTS = {
    "range-row-leaves-unpushed": Fault(
        "source-daemon/core/range/watched_table.c",
        "bool is_pushed = held.exists || due.exists;",
        "bool is_pushed = due.exists;"),
    "range-labelling-trusted-early": Fault(
        "cache-daemon/core/range/range_part.c",
        "labelling_pushes_all(&table->labelling,",
        "labelling_pushes_all(table->proposal ? &table->proposed : &table->labelling,"),
    "hit-repeated-for-another-maxage": Fault(
        "cache-daemon/core/promql/review.c",
        "query->hit.max_age_us != asker->demand.limit.max_age_us)",
        "false)", scenario="tests/scenarios/test_sources"),
    "hit-repeated-with-its-first-age": Fault(
        "cache-daemon/core/query/recurring.c",
        "cache->recurring.answers_version || cache->now_us >= kept->expiry_us)",
        "cache->recurring.answers_version)", verb="QUERY"),
    "skipped-push": Fault(
        "source-daemon/core/caches/watch.c",
        "bool moved = !value_holds(watch, &current);",
        "bool moved = !value_holds(watch, &current) && !random_chance(policy->rng, 0.01);"),
    "version-too-old": Fault(
        "source-daemon/core/versions/version_watch.c",
        "versions->unsent >= versions->rate;",
        "versions->unsent > versions->rate;"),
    "transaction-uncounted": Fault(
        "source-daemon/core/store/store.c",
        "bool has_work = !keep || store->write_counter_count;",
        "bool has_work = !keep;"),
    "lease-from-arrival": Fault(
        "cache-daemon/core/sources/link_receive.c",
        "lease_extend(&link->origin->lease, latest->sent_us);",
        "lease_extend(&link->origin->lease, link->cache->now_us);"),
    "push-renews-on-arrival": Fault(
        "cache-daemon/core/sources/lease.c",
        "lease_extend(lease, stamp_time_us(origin));",
        "lease_extend(lease, origin->cache->now_us);"),
    "anchor-from-arrival": Fault(
        "cache-daemon/core/sources/lease.c",
        "{true, lease->stamp_ms, asked_us,",
        "{true, lease->stamp_ms, origin->cache->now_us,"),
    "no-allowance-for-drift": Fault(
        "cache-daemon/core/sources/lease.c",
        "span_us - span_us / DRIFT_PARTS - slowed_us",
        "span_us - slowed_us"),
    "stamp-follows-one-clock": Fault(
        "source-daemon/core/caches/link_send.c",
        "earlier_us(source->raw_us - link->stamp_raw_us, source->now_us - link->stamp_now_us);",
        "source->raw_us - link->stamp_raw_us;"),
    "stamp-from-the-future": Fault(
        "cache-daemon/core/sources/lease.c",
        "if (stamp_time_us(origin) > origin->cache->now_us)",
        "if (false)"),
    "stamp-trusted-behind-a-new-rate": Fault(
        "cache-daemon/core/versions/versions_get.c",
        "lease_drop_anchor(&origin->lease);",
        "(void)origin;",
        scenario="tests/scenarios/test_versions"),
    "no-flow-control": Fault(
        "source-daemon/core/caches/link_send.c",
        "is_backed_up(link) || flow_is_blocked(&link->flow);",
        "is_backed_up(link);"),
    "thin-link-drains-as-a-near-one": Fault(
        "source-daemon/core/caches/flow.c",
        "fmax(window_us(flow), flow->least_drain_us);",
        "window_us(flow);",
        scenario="tests/scenarios/test_slow_links"),
    "catchup-renews-the-last-fetch": Fault(
        "cache-daemon/core/sources/link_receive.c",
        "link->origin->last_known.updates++;",
        "",
        scenario="tests/scenarios/test_leases"),
    "arriving-bytes-are-no-progress": Fault(
        "cache-daemon/core/sources/source_link.c",
        "oldest_us : later_us(oldest_us, link->read_us);",
        "oldest_us : oldest_us;"),
    "silent-while-reading": Fault(
        "cache-daemon/core/sources/source_link.c",
        "        keep_alive_while_reading(link);",
        "        (void)keep_alive_while_reading;"),
    "acknowledgement-is-no-progress": Fault(
        "cache-daemon/core/sources/link_receive.c",
        "frame->acknowledge ? link->cache->now_us : made_us",
        "made_us"),
    "progress-unreported": Fault(
        "source-daemon/core/caches/link_send.c",
        "report_progress(link, shown_progress);",
        "(void)report_progress, (void)shown_progress;"),
    "heartbeat-unsent": Fault(
        "source-daemon/core/caches/link_send.c",
        " || link->heartbeat_us <= link->source->now_us;",
        ";"),
    "slow-request-not-skipped": Fault(
        "source-daemon/core/caches/unanswered.c",
        "ending->skipped = unanswered->skipped;",
        ""),
    "difference-from-a-wrong-value": Fault(
        "common/link/varints.c",
        "difference_encode(refresh->last_centre,",
        "difference_encode(refresh->last_centre + 1,"),
    "last-known-of-two-instants": Fault(
        "cache-daemon/core/sources/last_known.c",
        "if (!is_known_at(terms[i]->entry, found->update))",
        "if (!is_known_at(terms[i]->entry, found->update) && i == 0)"),
    "last-known-too-young": Fault(
        "cache-daemon/core/sources/last_known.c",
        "{known->fetched_update, known->fetched_us};",
        "{known->fetched_update, end.known_us};"),
    "answer-from-before-fetch": Fault(
        "cache-daemon/core/query/pending_query.c",
        "term_read_entry(term);",
        "if (!part->evidence.answered || !term->held || term->fetch) term_read_entry(term);"),
    "old-fetch-shared": Fault(
        "cache-daemon/core/query/pending_query.c",
        "part->evidence.since_query |= !request->sent;",
        "part->evidence.since_query = true;"),
    "unpushed-counts": Fault(
        "source-daemon/core/caches/watch.c",
        "!moved && key_counts_equals(current.counts, promised)",
        "!moved"),
    "old-connection-trusted": Fault(
        "cache-daemon/core/entry.h",
        "entry->fetched_once && entry->watched_epoch == epoch;",
        "entry->fetched_once && epoch;"),
    "old-timed-value-trusted": Fault(
        "cache-daemon/core/risk/timed_values.c",
        " || slot->epoch != origin->epoch",
        "",
        "GET"),
    "push-to-reused-id": Fault(
        "cache-daemon/core/sources/link_receive.c",
        "if (!entry || !entry->fetched_once)",
        "if (!entry)"),
    "rounded-sum": Fault(
        "cache-daemon/core/query/term.c",
        "*quotient = (sum.high + sum.low) /",
        "*quotient = sum.high /"),
    "width-rounded-down": Fault(
        "common/precision/quantity.c",
        "return add_up(interval.hi, -interval.lo);",
        "return interval.hi - interval.lo;"),
    "hidden-keys-counted": Fault(
        "cache-daemon/core/query/route.c",
        "select_at(routing, unnamed, SELECT_EXCEPT, other->origin->prefix);",
        "(void)other;"),
    "no-rollback": Fault(
        "source-daemon/core/store/store.c",
        "has_work && i-- > 0;",
        "has_work && i-- > 1;"),
    "follower-not-told": Fault(
        "cache-daemon/core/follow/follow_review.c",
        "return interval_contains(last->bounds, now->bounds) &&",
        "return last->bounds.lo <= now->bounds.lo &&"),
    "silent-while-narrowing": Fault(
        "cache-daemon/core/follow/follow_review.c",
        "limit_silence(standing, &evaluation);",
        "(void)limit_silence;"),
    "newcomer-not-followed": Fault(
        "cache-daemon/core/sources/origins.c",
        "follow_sources_changed(cache);",
        ""),
    "budget-ends-with-the-connection": Fault(
        "source-daemon/core/budget/link_budget.c",
        "link->budget.account->connections--;",
        "link->budget.account->bucket.level = 1e9;"),
    "frame-over-budget-is-skipped": Fault(
        "source-daemon/core/budget/link_budget.c",
        "if (!wire->has_hit_limit && bucket_room(",
        "if (!(wire->has_hit_limit = false) && bucket_room("),
    "fourth-round": Fault(
        "cache-daemon/core/sources/link_request.h",
        "ROUNDS_MAX = 3",
        "ROUNDS_MAX = 9"),
    "view-lag-ignored": Fault(
        "cache-daemon/core/promql/view.c",
        "uint64_t lag_ms = updates ? updates->lag_ms : 0;",
        "uint64_t lag_ms = 0;", "QUERY"),
    "paused-view-trusted": Fault(
        "cache-daemon/core/promql/view.c",
        "view->is_live = view->wants_live = false;",
        "view->wants_live = false;", "QUERY"),
    "sync-dated-from-arrival": Fault(
        "cache-daemon/core/promql/view.c",
        "later_us(view->known_us, view->sent_us)",
        "view->query->cache->now_us", "QUERY"),
    "earlier-sync-serves": Fault(
        "cache-daemon/core/promql/view.c",
        "view->synced_serial) > demand.arrival;",
        "view->synced_serial) > 0;", "QUERY"),
    "result-outlives-push": Fault(
        "cache-daemon/core/promql/review.c",
        "query->changed_serial < query->result_serial &&",
        "", "QUERY"),
    "absent-source-left-out": Fault(
        "cache-daemon/core/promql/review.c",
        "survey.missing && !query->partial",
        "false", "QUERY"),
    "silence-outlasts-evidence": Fault(
        "cache-daemon/core/promql/review.c",
        "if (!is_served)\n",
        "if (false)\n", "QUERY"),
    "view-behind-lease-unrenewed": Fault(
        "cache-daemon/core/promql/review.c",
        "!view->is_live || origin->lease.known_us - known_us <=",
        "true || origin->lease.known_us - known_us <=", "QUERY"),
    "new-source-unviewed": Fault(
        "cache-daemon/core/promql/watched_query.c",
        "add_view_if_concerned(CONTAINER_OF(node, struct watched_query, node), origin);",
        "continue;", "QUERY"),
    "follower-bounds-overlap": Fault(
        "cache-daemon/core/promql/askers.c",
        "now->value.hi <= told->value.hi",
        "now->value.lo <= told->value.hi", "QUERY"),
    "follower-warning-unsaid": Fault(
        "cache-daemon/core/promql/askers.c",
        "!has_same_warnings(told->result, now->result) ||",
        "", "QUERY"),
    "sync-from-old-result": Fault(
        "source-daemon/core/promql/link_views.c",
        "request->sync && shared_view_is_current(shared)",
        "request->sync && shared->result", "QUERY"),
    "range-never-expires": Fault(
        "source-daemon/core/promql/evaluable.c",
        "evaluation_expires(evaluation, evaluation->options.time_ms + 1);",
        "", "QUERY"),
    "series-leaves-unpushed": Fault(
        "common/promql/members.c",
        "return bounds.lo <= value && value <= bounds.hi &&",
        "return bounds.lo <= value &&", "QUERY"),
    "counter-reset-ignored": Fault(
        "common/promql/range_functions.c",
        "change += window->points[i - 1].value;",
        "continue;", "QUERY"),
    "filter-on-a-guess": Fault(
        "common/promql/estimate.c",
        "return compare(op, a.lo, b.hi) == compare(op, a.hi, b.lo);",
        "return true;", "QUERY"),
    "divisor-spans-zero": Fault(
        "common/promql/estimate.c",
        "if (op == OP_DIVIDE)\n",
        "if (false)\n", "QUERY"),
    "ranking-on-a-guess": Fault(
        "common/promql/step_aggregate.c",
        "x.hi >= group->cut.floor && !is_exact_tie",
        "x.lo >= group->cut.floor && !is_exact_tie", "QUERY"),
    "unknown-lost-in-max": Fault(
        "common/promql/step_aggregate.c",
        "group->is_unknown |= element->is_unknown;",
        "", "QUERY"),
    "mean-of-means": Fault(
        "common/promql/step_aggregate.c",
        "return step_exact(step, &counts->items[index]);",
        "return 1;", "QUERY"),
    "result-too-wide": Fault(
        "common/promql/evaluation.c",
        "!tolerance_accepts(tolerance, (struct interval){value.lo, value.hi});",
        "false;", "QUERY"),
    "join-pushed-down": Fault(
        "common/promql/split.c",
        "bool groups = expr->kind == EXPR_AGGREGATION ||",
        "bool groups = expr->kind == EXPR_AGGREGATION || false &&", "QUERY"),
    "quantile-of-quantiles": Fault(
        "common/promql/split.c",
        " || kind == AGG_QUANTILE",
        "", "QUERY"),
}


def run_quietly(*command: str) -> None:
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode != 0:
        sys.exit(f"{result.stdout}\n{' '.join(command)} failed")


def build_and_run(build: Path, target: str, *words: str) -> subprocess.CompletedProcess[str]:
    run_quietly("ninja", "-C", str(build), target)
    return subprocess.run([build / target, *words], capture_output=True, text=True)


def simulate(build: Path, verb: str = "") -> subprocess.CompletedProcess[str]:
    narrowing = ["--query", verb] if verb else []
    return build_and_run(build, TARGET, "--faults", "--answers", str(ANSWERS), *narrowing)


def find_violation(build: Path, fault: Fault) -> str:
    """How the fault showed, or nothing if it did not."""
    if fault.scenario:
        lines = build_and_run(build, fault.scenario).stdout.splitlines()
        return next((line.split(":F:")[1] for line in lines if ":F:" in line), "")
    result = simulate(build, fault.verb)
    lines = result.stdout.splitlines()
    if result.returncode != 1 or not lines or not lines[0].startswith("VIOLATION"):
        return ""
    return f"{lines[-1].split(';')[0]}, {lines[0].split(': ', 1)[1]}"


def is_caught(name: str, tree: Path, build: Path) -> bool:
    fault = FAULTS[name]
    file = tree / fault.path
    original = file.read_text()
    file.write_text(original.replace(fault.right, fault.wrong))
    violation = find_violation(build, fault)
    file.write_text(original)
    print(f"caught  {name}: {violation}" if violation else f"MISSED  {name}", flush=True)
    return bool(violation)


def check_names(names: list[str]) -> None:
    for name in names:
        if name not in FAULTS:
            sys.exit(f"no fault is named {name}; there are: {', '.join(FAULTS)}")
        fault = FAULTS[name]
        if (ROOT / fault.path).read_text().count(fault.right) != 1:
            sys.exit(f"{name} no longer applies: {fault.path} must have `{fault.right}` once")


def main() -> int:
    only_check = sys.argv[1:] == ["--check"]
    names = list(FAULTS) if only_check else sys.argv[1:] or list(FAULTS)
    check_names(names)
    if only_check:
        return 0
    with tempfile.TemporaryDirectory(prefix="apc-faults-") as scratch:
        tree, build = Path(scratch, "tree"), Path(scratch, "build")
        left_out = shutil.ignore_patterns(".*", "build", "build-*", "node_modules")
        shutil.copytree(ROOT, tree, ignore=left_out)
        # Without assertions, so that it is the oracle that has to notice.
        run_quietly("meson", "setup", "-Doptimization=1", "-Dtests=enabled", "-Db_ndebug=true",
                    str(build), str(tree))
        untouched = simulate(build)
        if untouched.returncode != 0:
            sys.exit(f"the simulation fails with no fault planted:\n{untouched.stdout}")
        missed = [name for name in names if not is_caught(name, tree, build)]
    print(f"{len(names) - len(missed)} of {len(names)} planted faults were caught")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
