global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

# Send severity=page to a person, by a way that does not depend on Telegram.
alerting:
  alertmanagers:
    - static_configs:
        - targets: ["127.0.0.1:9093"]

scrape_configs:
  # The rules look for this job name. Scrape each replica itself: the proxy refuses /metrics.
  - job_name: qidsbot
    static_configs:
      # With compose.yaml, from its web network: ["bot1:8080", "bot2:8080"]
      - targets: ["127.0.0.1:8080"]
