global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  # The rules and the dashboard select on this job name.
  - job_name: crossbook
    static_configs:
      - targets: ["venue:8080"]
