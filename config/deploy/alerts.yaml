# Prometheus rules. docs/operations.md says what to do about each.
groups:
  - name: ecrf
    rules:
      - alert: EcrfDown
        expr: up{job="ecrf"} == 0
        for: 30s
        labels: {severity: critical}
      - alert: EcrfErrors
        expr: increase(ecrf_answers_total{outcome=~"internalError|serverError|serverTimeout"}[5m]) > 0
        labels: {severity: critical}
      - alert: EcrfSlow
        expr: histogram_quantile(0.99, rate(ecrf_answer_seconds_bucket[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
      - alert: EcrfDefaultRoutes
        expr: increase(ecrf_answers_total{outcome="default"}[15m]) > 5
        labels: {severity: warning}
      - alert: EcrfVersionHeld
        expr: ecrf_version_held == 1
        labels: {severity: warning}
      - alert: EcrfReloadFailing
        expr: ecrf_reload_failing == 1
        for: 10m
        labels: {severity: warning}
      - alert: EcrfDataOld
        expr: time() - ecrf_data_modified_timestamp_seconds > 45 * 86400
        labels: {severity: warning}
      - alert: EcrfReplicasDisagree
        expr: count(count by (version) (ecrf_data_info)) > 1
        for: 10m
        labels: {severity: critical}
      - alert: EcrfWorkersDying
        expr: increase(ecrf_replaced_workers_total[15m]) > 0
        labels: {severity: warning}
      - alert: EcrfLogRecordsDropped
        expr: increase(ecrf_dropped_log_records_total[15m]) > 0
        labels: {severity: warning}
