# Each alert has a row in docs/runbook.md, and cases in alerts.test.yml.
groups:
  - name: crossbook
    rules:
      - alert: CrossbookDown
        expr: up{job="crossbook"} == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: CrossbookNotScraped
        expr: absent(up{job="crossbook"})
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Prometheus knows of no venue

      # A standby is never ready, so one ready process in each partition is enough.
      - alert: CrossbookNotReady
        expr: max by (job, partition) (crossbook_ready) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No process is taking orders

      - alert: CrossbookSymbolsHeld
        expr: crossbook_held_symbols > 0
        labels: {severity: critical}
        annotations:
          summary: "Symbols waiting for the operator: {{ $value }}"

      - alert: CrossbookStandbyBehind
        expr: crossbook_standby_in_step == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: A standby has not caught up with the journal

      - alert: CrossbookRestarted
        expr: changes(process_start_time_seconds{job="crossbook"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Restarts in ten minutes: {{ $value }}"

      - alert: CrossbookAuctionInformationLate
        expr: >
          increase(crossbook_auction_information_lateness_seconds_count[1m])
          - ignoring (le)
          increase(crossbook_auction_information_lateness_seconds_bucket{le="0.5"}[1m])
          > 0.5
        labels: {severity: warning}
        annotations:
          summary: Auction Information left more than half a second late

      - alert: CrossbookJournalSlow
        expr: histogram_quantile(0.99, rate(crossbook_journal_sync_seconds_bucket[1m])) > 0.025
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The 99th percentile of journal syncs is above 25 ms

      - alert: CrossbookDiskFilling
        expr: >
          crossbook_data_free_bytes < 2^30
          or predict_linear(crossbook_data_free_bytes[10m], 3600) < 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The journal has less than 1 GiB or an hour of room

      - alert: CrossbookOrdersSlow
        expr: histogram_quantile(0.99, rate(crossbook_order_latency_seconds_bucket[1m])) > 0.1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The 99th percentile of order latency is above 100 ms

      - alert: CrossbookFeedDropping
        expr: increase(crossbook_feed_drops_total[5m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Feed datagrams could not be sent

      - alert: CrossbookSessionsDropping
        expr: increase(crossbook_fix_disconnects_total[5m]) > 3
        labels: {severity: warning}
        annotations:
          summary: FIX sessions keep ending without a Logout

      - alert: CrossbookLogonsRefused
        expr: increase(crossbook_fix_refused_logons_total[5m]) > 10
        labels: {severity: warning}
        annotations:
          summary: Logons keep being refused

      # The floor of one reject a second keeps a quiet market's odd mistake from counting.
      - alert: CrossbookRejectsHigh
        expr: >
          sum without (reason) (rate(crossbook_fix_rejects_total[1m]))
          / clamp_min(rate(crossbook_fix_messages_total[1m]), 5)
          > 0.2
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: More than a fifth of FIX messages are rejected

      - alert: CrossbookClockOff
        expr: abs(crossbook_market_time_seconds - timestamp(crossbook_market_time_seconds)) > 5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Market time is not the time of day

      - alert: CrossbookInterpreted
        expr: crossbook_build_info{build="interpreted"} == 1
        labels: {severity: warning}
        annotations:
          summary: The venue is running without its compiled modules
