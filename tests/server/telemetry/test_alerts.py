"""The alert rules, run by Prometheus's own promtool. Each is shown to fire, and not to."""

import subprocess
from dataclasses import dataclass

import pytest
import yaml

from tests.support.outside import PROJECT, program

RULES_FILE = PROJECT / "config" / "deploy" / "alerts.yaml"
RULES = {
    rule["alert"]: rule for rule in yaml.safe_load(RULES_FILE.read_text())["groups"][0]["rules"]
}
DAY_MINUTES = 24 * 60


@dataclass
class Case:
    """Two sets of series, in promtool's notation, and the minute at which the alert is judged."""

    firing: dict[str, str]
    quiet: dict[str, str]
    minute: int = 20
    minutes_per_sample: int = 1


def series(name, instance="a", job="ecrf", **labels):
    written = ",".join(
        f'{k}="{v}"' for k, v in {"instance": instance, "job": job, **labels}.items()
    )
    return f"{name}{{{written}}}"


def counter(name, **labels):
    """One increase fires. An old increase does not, and nor does a restart."""
    return Case(
        firing={series(name, **labels): "0x17 1x2"},
        quiet={series(name, **labels): "0 3x19", series(name, "b", **labels): "7x17 0x2"},
    )


def gauge(name, minutes_to_fire=0):
    """It fires once it has been 1 for some minutes, but not sooner, and not once it is 0 again."""
    return Case(
        firing={series(name): f"0x{19 - minutes_to_fire} 1x{minutes_to_fire}"},
        quiet={series(name): "1x18 0x1", series(name, "b"): f"0x{20 - minutes_to_fire} 1x20"},
    )


def answer_times(quick_per_minute):
    """Of 1,000 answers a minute, those that are not quick take between 100 and 500 ms."""
    counts = {"0.025": quick_per_minute, "0.1": quick_per_minute, "0.5": 1000, "+Inf": 1000}
    return {series("ecrf_answer_seconds_bucket", le=le): f"0+{n}x20" for le, n in counts.items()}


def answers(outcome):
    return series("ecrf_answers_total", outcome=outcome)


def version(name, instance, job="ecrf"):
    return series("ecrf_data_info", instance, job, version=name)


MODIFIED = "ecrf_data_modified_timestamp_seconds"
DAMAGED, DAMAGE_FOUND = "ecrf_state_damaged_files", "ecrf_state_damage_timestamp_seconds"
CASES = {
    "EcrfDown": Case(
        firing={series("up"): "1x18 0x1"},
        quiet={series("up"): "1x19 0", series("up", job="other"): "0x20"},
    ),
    "EcrfNoReplicas": Case(
        firing={series("up"): "1x5 stale", series("up", job="other"): "1x20"},
        quiet={series("up"): "1x5 stale", series("up", "b"): "1x20"},
    ),
    "EcrfErrors": Case(
        firing={answers("internalError"): "0x17 1x2"},
        quiet={answers("internalError"): "0 1x19", answers("badRequest"): "0+9x20"},
    ),
    "EcrfNotFoundInCoverage": counter("ecrf_not_found_in_coverage_total"),
    "EcrfCriticalFindings": gauge("ecrf_critical_findings"),
    "EcrfUpcomingGap": gauge("ecrf_upcoming_gaps"),
    "EcrfSlow": Case(firing=answer_times(980), quiet=answer_times(995)),
    "EcrfDefaultRoutes": Case(
        firing={answers("default"): "0x17 6x2"},
        quiet={answers("default"): "0x17 4x2", answers("routed"): "0+9x20"},
    ),
    "EcrfVersionHeld": gauge("ecrf_version_held"),
    "EcrfReloadFailing": gauge("ecrf_reload_failing", minutes_to_fire=10),
    "EcrfCompilerStuck": counter("ecrf_stuck_compilers_total"),
    "EcrfSourcesNotWatched": Case(
        firing={series("ecrf_sources_watched_timestamp_seconds"): "0+60x17 1020x2"},
        quiet={series("ecrf_sources_watched_timestamp_seconds"): "0+60x19 1140"},
    ),
    # It fires for damage that was repaired before the first scrape, and stops an hour later.
    "EcrfStateDamaged": Case(
        firing={series(DAMAGED): "_x65 0x4", series(DAMAGE_FOUND): "_x65 3890x4"},
        quiet={
            series(DAMAGED): "1x3 0x66",
            series(DAMAGE_FOUND): "60x70",
            series(DAMAGE_FOUND, "b"): "0x70",
        },
        minute=70,
    ),
    # promtool's clock starts at 0, so on day 47 these are 46 days old, 44 days old, and no data.
    "EcrfDataOld": Case(
        firing={series(MODIFIED): "86400x47"},
        quiet={series(MODIFIED): f"{3 * 86400}x47", series(MODIFIED, "guide"): "0x47"},
        minute=47 * DAY_MINUTES,
        minutes_per_sample=DAY_MINUTES,
    ),
    # In the quiet case, one replica changes version five minutes after the other.
    "EcrfReplicasDisagree": Case(
        firing={version("old", "a"): "1x20", version("new", "b"): "1x20"},
        quiet={
            version("old", "a"): "1x15 stale",
            version("new", "a"): "_x16 1x4",
            version("old", "b"): "1x20",
            version("none", "c", job="ecrf-guide"): "1x20",
        },
    ),
    "EcrfWorkersDying": counter("ecrf_replaced_workers_total"),
    "EcrfWorkerStuck": counter("ecrf_stuck_workers_total"),
    "EcrfFirstProcessStuck": gauge("ecrf_first_process_stuck", minutes_to_fire=1),
    "EcrfLogRecordsDropped": counter("ecrf_dropped_log_records_total"),
}


def promtool(*arguments):
    command = [program("promtool"), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_rules_are_well_formed():
    promtool("check", "rules", RULES_FILE)
    for rule in RULES.values():
        assert rule["annotations"]["summary"]
        assert rule["labels"]["severity"] in ("critical", "warning")
    assert CASES.keys() == RULES.keys()


@pytest.mark.parametrize("alert", CASES)
def test_alert(alert, tmp_path):
    case = CASES[alert]
    interval = f"{case.minutes_per_sample}m"

    def expecting(inputs, samples):
        return {
            "interval": interval,
            "input_series": [{"series": name, "values": each} for name, each in inputs.items()],
            "promql_expr_test": [
                {
                    "expr": f'count(ALERTS{{alertname="{alert}",alertstate="firing"}})',
                    "eval_time": f"{case.minute}m",
                    "exp_samples": samples,
                }
            ],
        }

    tests = [expecting(case.firing, [{"labels": "{}", "value": 1}]), expecting(case.quiet, [])]
    content = {"rule_files": [str(RULES_FILE)], "evaluation_interval": interval, "tests": tests}
    (tmp_path / "test.yaml").write_text(yaml.safe_dump(content))
    promtool("test", "rules", tmp_path / "test.yaml")
