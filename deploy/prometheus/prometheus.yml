# Scrapes a daemon on the same machine; isingd-worker.service listens on port 8418.
# With this job name, the alerts also cover a daemon that has never answered.
rule_files: [alerts.yml]
scrape_configs:
  - job_name: isingd
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:8417"]
