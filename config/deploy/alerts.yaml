# Prometheus rules. docs/operations.md says what to do about each.
# Scrape the replicas of one server under the job name "ecrf". Give any server with other data, such
# as a forest guide, a job whose name starts with "ecrf-".
groups:
  - name: ecrf
    rules:
      - alert: EcrfDown
        expr: up{job=~"ecrf(-.*)?"} == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}
      # With service discovery, a replica that is gone has no `up` series at all.
      - alert: EcrfNoReplicas
        expr: absent(up{job=~"ecrf(-.*)?"})
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Prometheus knows of no replica"}
      - alert: EcrfErrors
        expr: increase(ecrf_answers_total{outcome=~"internalError|serverError|serverTimeout"}[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is answering {{ $labels.outcome }}"}
      - alert: EcrfNotFoundInCoverage
        expr: increase(ecrf_not_found_in_coverage_total[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} found no route for a location in its coverage"}
      - alert: EcrfCriticalFindings
        expr: ecrf_critical_findings > 0
        labels: {severity: critical}
        annotations: {summary: "The live data of {{ $labels.instance }} has critical findings"}
      - alert: EcrfUpcomingGap
        expr: ecrf_upcoming_gaps > 0
        labels: {severity: warning}
        annotations: {summary: "A planned change will open a gap in the data of {{ $labels.instance }}"}
      - alert: EcrfSlow
        expr: histogram_quantile(0.99, rate(ecrf_answer_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} takes over 100 ms for one answer in 100"}
      - alert: EcrfDefaultRoutes
        expr: increase(ecrf_answers_total{outcome="default"}[15m]) > 5
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is sending calls to a default route"}
      - alert: EcrfVersionHeld
        expr: ecrf_version_held == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is holding new data"}
      - alert: EcrfReloadFailing
        expr: ecrf_reload_failing == 1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} cannot load a source"}
      - alert: EcrfCompilerStuck
        expr: increase(ecrf_stuck_compilers_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "A reload of {{ $labels.instance }} was stuck and was started again"}
      - alert: EcrfSourcesNotWatched
        expr: time() - ecrf_sources_watched_timestamp_seconds > 120
        labels: {severity: critical}
        annotations: {summary: "No server is reading new data for {{ $labels.instance }}"}
      - alert: EcrfStateDamaged
        expr: ecrf_state_damaged_files > 0 or time() - (ecrf_state_damage_timestamp_seconds > 0) < 3600
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} found damage in its state directory"}
      # A forest guide has no data, and gives 0 as its time.
      - alert: EcrfDataOld
        expr: time() - (ecrf_data_modified_timestamp_seconds > 0) > 45 * 86400
        labels: {severity: warning}
        annotations: {summary: "The data of {{ $labels.instance }} has not changed in 45 days"}
      - alert: EcrfReplicasDisagree
        expr: count by (job) (count by (job, version) (ecrf_data_info)) > 1
        for: 10m
        labels: {severity: critical}
        annotations: {summary: "The replicas of {{ $labels.job }} serve different versions"}
      - alert: EcrfWorkersDying
        expr: increase(ecrf_replaced_workers_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "A process of {{ $labels.instance }} ended and was replaced"}
      - alert: EcrfWorkerStuck
        expr: increase(ecrf_stuck_workers_total[15m]) > 0
        labels: {severity: critical}
        annotations: {summary: "A process of {{ $labels.instance }} was stuck and was killed"}
      - alert: EcrfFirstProcessStuck
        expr: ecrf_first_process_stuck == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The first process of {{ $labels.instance }} is stuck"}
      - alert: EcrfLogRecordsDropped
        expr: increase(ecrf_dropped_log_records_total[15m]) > 0
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} is dropping log records"}
