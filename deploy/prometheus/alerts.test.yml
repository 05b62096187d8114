# promtool test rules alerts.test.yml
# In each case `good` is just short of the alert, and must stay quiet.
rule_files: [alerts.yml]
evaluation_interval: 10s

tests:
  - name: down, but not for one missed scrape
    interval: 10s
    input_series:
      - {series: 'up{job="crossbook", instance="bad"}', values: 1 0x9}
      - {series: 'up{job="crossbook", instance="good"}', values: 1 1 1 1 0 1x5}
    alert_rule_test:
      - {alertname: CrossbookDown, eval_time: 30s, exp_alerts: []}
      - alertname: CrossbookDown
        eval_time: 40s
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad, job: crossbook}
            exp_annotations: {summary: "bad does not answer"}
      - {alertname: CrossbookNotScraped, eval_time: 90s, exp_alerts: []}

  - name: no target
    interval: 10s
    input_series:
      - {series: 'up{job="other"}', values: 1x9}
    alert_rule_test:
      - alertname: CrossbookNotScraped
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, job: crossbook}
            exp_annotations: {summary: "Prometheus knows of no venue"}

  - name: a partition with standbys alone
    interval: 10s
    input_series:
      - {series: 'crossbook_ready{partition="good", instance="a"}', values: 1x9}
      - {series: 'crossbook_ready{partition="good", instance="b"}', values: 0x9}
      - {series: 'crossbook_ready{partition="bad", instance="c"}', values: 0x9}
    alert_rule_test:
      - {alertname: CrossbookNotReady, eval_time: 20s, exp_alerts: []}
      - alertname: CrossbookNotReady
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: critical, partition: bad}
            exp_annotations: {summary: "No process is taking orders"}

  - name: held until the operator acts
    interval: 10s
    input_series:
      - {series: 'crossbook_held_symbols{instance="bad"}', values: 0 3 3 0}
      - {series: 'crossbook_held_symbols{instance="good"}', values: 0x3}
    alert_rule_test:
      - alertname: CrossbookSymbolsHeld
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: critical, instance: bad}
            exp_annotations: {summary: "Symbols waiting for the operator: 3"}
      - {alertname: CrossbookSymbolsHeld, eval_time: 30s, exp_alerts: []}

  - name: a standby that stays behind, against one that catches up
    interval: 10s
    input_series:
      - {series: 'crossbook_standby_in_step{instance="bad"}', values: 0x20}
      - {series: 'crossbook_standby_in_step{instance="good"}', values: 0x9 1x10}
    alert_rule_test:
      - alertname: CrossbookStandbyBehind
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "A standby has not caught up with the journal"}

  - name: a restart
    interval: 10s
    input_series:
      - {series: 'process_start_time_seconds{job="crossbook", instance="bad"}', values: 100 100 900x70}
      - {series: 'process_start_time_seconds{job="crossbook", instance="good"}', values: 100x72}
    alert_rule_test:
      - alertname: CrossbookRestarted
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, job: crossbook}
            exp_annotations: {summary: "Restarts in ten minutes: 1"}
      - {alertname: CrossbookRestarted, eval_time: 11m, exp_alerts: []}

  - name: one late round of Auction Information
    interval: 10s
    input_series:
      - {series: 'crossbook_auction_information_lateness_seconds_count{instance="bad"}', values: 0+10x20}
      - {series: 'crossbook_auction_information_lateness_seconds_count{instance="good"}', values: 0+10x20}
      - {series: 'crossbook_auction_information_lateness_seconds_bucket{le="0.5", instance="bad"}', values: 0+10x6 69+10x13}
      - {series: 'crossbook_auction_information_lateness_seconds_bucket{le="0.5", instance="good"}', values: 0+10x20}
    alert_rule_test:
      - {alertname: CrossbookAuctionInformationLate, eval_time: 60s, exp_alerts: []}
      - alertname: CrossbookAuctionInformationLate
        eval_time: 70s
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "Auction Information left more than half a second late"}
      - {alertname: CrossbookAuctionInformationLate, eval_time: 3m, exp_alerts: []}

  - name: 2% above 0.025 seconds, against 0.5%
    interval: 10s
    input_series:
      - {series: 'crossbook_journal_sync_seconds_bucket{le="0.025", instance="bad"}', values: 0+980x20}
      - {series: 'crossbook_journal_sync_seconds_bucket{le="0.025", instance="good"}', values: 0+995x20}
      - {series: 'crossbook_journal_sync_seconds_bucket{le="0.05", instance="bad"}', values: 0+1000x20}
      - {series: 'crossbook_journal_sync_seconds_bucket{le="0.05", instance="good"}', values: 0+1000x20}
      - {series: 'crossbook_journal_sync_seconds_bucket{le="+Inf", instance="bad"}', values: 0+1000x20}
      - {series: 'crossbook_journal_sync_seconds_bucket{le="+Inf", instance="good"}', values: 0+1000x20}
    alert_rule_test:
      - {alertname: CrossbookJournalSlow, eval_time: 1m, exp_alerts: []}
      - alertname: CrossbookJournalSlow
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "The 99th percentile of journal syncs is above 25 ms"}

  - name: 2% above 0.1 seconds, against 0.5%
    interval: 10s
    input_series:
      - {series: 'crossbook_order_latency_seconds_bucket{le="0.1", instance="bad"}', values: 0+980x20}
      - {series: 'crossbook_order_latency_seconds_bucket{le="0.1", instance="good"}', values: 0+995x20}
      - {series: 'crossbook_order_latency_seconds_bucket{le="0.25", instance="bad"}', values: 0+1000x20}
      - {series: 'crossbook_order_latency_seconds_bucket{le="0.25", instance="good"}', values: 0+1000x20}
      - {series: 'crossbook_order_latency_seconds_bucket{le="+Inf", instance="bad"}', values: 0+1000x20}
      - {series: 'crossbook_order_latency_seconds_bucket{le="+Inf", instance="good"}', values: 0+1000x20}
    alert_rule_test:
      - {alertname: CrossbookOrdersSlow, eval_time: 1m, exp_alerts: []}
      - alertname: CrossbookOrdersSlow
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "The 99th percentile of order latency is above 100 ms"}

  - name: new drops, against old ones
    interval: 10s
    input_series:
      - {series: 'crossbook_feed_drops_total{instance="bad"}', values: 0 0 1x30}
      - {series: 'crossbook_feed_drops_total{instance="good"}', values: 7x32}
    alert_rule_test:
      - alertname: CrossbookFeedDropping
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "Feed datagrams could not be sent"}

  - name: four lost sessions, against two
    interval: 10s
    input_series:
      - {series: 'crossbook_fix_disconnects_total{instance="bad"}', values: 0x20 4x20}
      - {series: 'crossbook_fix_disconnects_total{instance="good"}', values: 0x20 2x20}
    alert_rule_test:
      - alertname: CrossbookSessionsDropping
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "FIX sessions keep ending without a Logout"}

  - name: eleven refused Logons, against nine
    interval: 10s
    input_series:
      - {series: 'crossbook_fix_refused_logons_total{instance="bad"}', values: 0x20 11x20}
      - {series: 'crossbook_fix_refused_logons_total{instance="good"}', values: 0x20 9x20}
    alert_rule_test:
      - alertname: CrossbookLogonsRefused
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "Logons keep being refused"}

  - name: 24% rejected, against 18% and a quiet market
    interval: 10s
    input_series:
      - {series: 'crossbook_fix_messages_total{instance="bad"}', values: 0+1000x20}
      - {series: 'crossbook_fix_messages_total{instance="good"}', values: 0+1000x20}
      - {series: 'crossbook_fix_rejects_total{reason="a", instance="bad"}', values: 0+120x20}
      - {series: 'crossbook_fix_rejects_total{reason="a", instance="good"}', values: 0+90x20}
      - {series: 'crossbook_fix_rejects_total{reason="b", instance="bad"}', values: 0+120x20}
      - {series: 'crossbook_fix_rejects_total{reason="b", instance="good"}', values: 0+90x20}
      - {series: 'crossbook_fix_messages_total{instance="quiet"}', values: 0+5x20}
      - {series: 'crossbook_fix_rejects_total{reason="a", instance="quiet"}', values: 0+5x20}
    alert_rule_test:
      - alertname: CrossbookRejectsHigh
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "More than a fifth of FIX messages are rejected"}

  - name: a paused clock, against one that is two seconds ahead
    interval: 10s
    input_series:
      - {series: 'crossbook_market_time_seconds{instance="bad"}', values: 0x20}
      - {series: 'crossbook_market_time_seconds{instance="good"}', values: 2+10x20}
    alert_rule_test:
      - alertname: CrossbookClockOff
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad}
            exp_annotations: {summary: "Market time is not the time of day"}

  - name: an interpreted build
    interval: 10s
    input_series:
      - {series: 'crossbook_build_info{build="interpreted", instance="bad"}', values: 1x3}
      - {series: 'crossbook_build_info{build="compiled", instance="good"}', values: 1x3}
    alert_rule_test:
      - alertname: CrossbookInterpreted
        eval_time: 10s
        exp_alerts:
          - exp_labels: {severity: warning, instance: bad, build: interpreted}
            exp_annotations: {summary: "The venue is running without its compiled modules"}

  - name: a disk that is nearly full, and one that soon will be
    interval: 10s
    input_series:
      - {series: 'crossbook_data_free_bytes{instance="small"}', values: 1000000000x20}
      - {series: 'crossbook_data_free_bytes{instance="busy"}', values: 30000000000-100000000x20}
      - {series: 'crossbook_data_free_bytes{instance="good"}', values: 40000000000-100000000x20}
    alert_rule_test:
      - alertname: CrossbookDiskFilling
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: small}
            exp_annotations: {summary: "The journal has less than 1 GiB or an hour of room"}
          - exp_labels: {severity: critical, instance: busy}
            exp_annotations: {summary: "The journal has less than 1 GiB or an hour of room"}
