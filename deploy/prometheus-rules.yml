# Alerts about the gateway itself. They expect the scrape job of docs/deployment.md, "intertie".

groups:
  - name: intertie
    rules:
      - alert: IntertieDown
        expr: up{job="intertie"} == 0 or absent(up{job="intertie"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Intertie gives no metrics. It is down, or it refuses the key that Prometheus sends.

      - alert: IntertieRestarting
        expr: changes(process_start_time_seconds{job="intertie"}[30m]) > 2
        labels: { severity: warning }
        annotations:
          summary: Intertie keeps starting again. Its log says why it stops.

      - alert: IntertieDiskFull
        expr: intertie_database_full == 1
        labels: { severity: critical }
        annotations:
          summary: The database's disk is full, so payments and other commands are refused.

      - alert: IntertieDatabaseFailing
        expr: intertie_database_writable == 0 unless intertie_database_full == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: The database is out of reach or damaged. The log has the cause.

      - alert: IntertieDatabaseFlapping
        expr: >-
          increase(intertie_database_failures_total[15m]) > 10
          and avg_over_time(intertie_database_writable[15m]) > 0.9
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The database fails again and again, each time briefly.

      - alert: IntertieDiskFilling
        expr: >-
          intertie_database_free_bytes < 1e9
          or predict_linear(intertie_database_free_bytes[6h], 4 * 86400) < 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The database's disk has under 1 GB left, or will be full in four days.

      - alert: IntertieOperationsUncertain
        expr: max by (job) (intertie_operations{status="UNCERTAIN"}) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Operations are UNCERTAIN and need a person. A payment holds up its meter's others.

      - alert: IntertieSourceUnreachable
        expr: intertie_source_reachable == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Source {{ $labels.source }} gives no usable answer, so its commands wait.

      - alert: IntertieDestinationFailing
        expr: max by (destination) (intertie_destination_failing) == 1
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: Nothing reaches {{ $labels.destination }}, so its events wait. Query `destinations` for the cause.

      - alert: IntertieDestinationMissedEvents
        expr: max by (destination) (increase(intertie_destination_missed_events_total[6h])) > 0
        labels: { severity: critical }
        annotations:
          summary: Events were pruned before {{ $labels.destination }} took them. It must query the present state.

      - alert: IntertieCacheUnreachable
        expr: intertie_cache_reachable == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Redis does not answer, so each replica calls the vendors by itself.

      - alert: IntertieReloadFailed
        expr: intertie_config_reload_successful == 0
        labels: { severity: warning }
        annotations:
          summary: The changed configuration was refused, and the old keys still hold. The log says why.

      - alert: IntertieOverloaded
        expr: >-
          rate(intertie_event_loop_lag_seconds_sum[5m])
          / rate(intertie_event_loop_lag_seconds_count[5m]) > 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: All work waits over 100 ms for its turn. Add a replica, or find the costly query.

      - alert: IntertieRunningOutOfFiles
        expr: process_open_fds{job="intertie"} / process_max_fds{job="intertie"} > 0.8
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Intertie is near its limit of open files, and will then take no connections.
