# promtool test rules alerts_test.yml
# Each alert is tried at a time when it must be quiet and one when it must fire.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="isingd",instance="a"}', values: 1x10 0x20}
    alert_rule_test:
      - {alertname: IsingdDown, eval_time: 10m}
      - alertname: IsingdDown
        eval_time: 17m
        exp_alerts:
          - exp_labels: {instance: a, job: isingd, severity: critical}
            exp_annotations:
              summary: isingd on a does not answer scrapes
              description: Check the service and its log. Exit status 2 means a wrong setting.

  # Pods that were found by their annotations share a job with other programs. Pod a
  # dies, b never starts, and c is another program that takes over the address of a.
  - interval: 1m
    input_series:
      - {series: 'up{job="kubernetes-pods",instance="a",pod="a"}', values: 1x10 0x20}
      - {series: 'isingd_build_info{job="kubernetes-pods",instance="a",pod="a",version="v1"}', values: 1x10 stale}
      - {series: 'up{job="kubernetes-pods",instance="b",pod="b",runs="isingd"}', values: _x10 0x20}
      - {series: 'up{job="kubernetes-pods",instance="a",pod="c"}', values: _x10 0x20}
    alert_rule_test:
      - {alertname: IsingdDown, eval_time: 10m}
      - alertname: IsingdDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, pod: a, job: kubernetes-pods, severity: critical}
            exp_annotations:
              summary: isingd on a does not answer scrapes
              description: Check the service and its log. Exit status 2 means a wrong setting.
          - exp_labels: {instance: b, pod: b, runs: isingd, job: kubernetes-pods, severity: critical}
            exp_annotations:
              summary: isingd on b does not answer scrapes
              description: Check the service and its log. Exit status 2 means a wrong setting.

  - interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="kubernetes-pods",instance="a"}', values: 1x5 2x5 3 4 5x10}
      - {series: 'isingd_build_info{job="kubernetes-pods",instance="a",version="v1"}', values: 1x25}
      - {series: 'process_start_time_seconds{job="kubernetes-pods",instance="other"}', values: 1x5 2x5 3 4 5x10}
    alert_rule_test:
      - {alertname: IsingdRestarting, eval_time: 10m}
      - alertname: IsingdRestarting
        eval_time: 16m
        exp_alerts:
          - exp_labels: {instance: a, job: kubernetes-pods, severity: warning}
            exp_annotations:
              summary: isingd on a keeps restarting
              description: Look for an input that crashes it, or for kills by the memory limit.

  - interval: 1m
    input_series:
      - {series: 'isingd_log_lines_dropped_total{instance="a"}', values: 0x10 2000x10}
    alert_rule_test:
      - {alertname: IsingdDroppingLogLines, eval_time: 10m}
      - alertname: IsingdDroppingLogLines
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: isingd on a drops log lines
              description: Its stderr is read too slowly or not at all. Work goes on. Check what collects the log.

  - interval: 1m
    input_series:
      - {series: 'isingd_ready{instance="a"}', values: 1 0x3 1x5 0x20}
    alert_rule_test:
      - {alertname: IsingdNotReady, eval_time: 5m}
      - alertname: IsingdNotReady
        eval_time: 18m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: isingd on a is not ready
              description: /readyz tells why. An input folder may be missing, or the NATS server.

  - interval: 1m
    input_series:
      - {series: 'isingd_paused{instance="a"}', values: 0x10 1x20}
    alert_rule_test:
      - {alertname: IsingdPaused, eval_time: 15m}
      - alertname: IsingdPaused
        eval_time: 22m
        exp_alerts:
          - exp_labels: {instance: a, severity: critical}
            exp_annotations:
              summary: isingd on a has paused its work
              description: It waits for room on a disk, for an output folder or for workers. Nothing is lost.

  - interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="isingd",instance="a"}', values: 1x5 2x5 3 4 5x10}
    alert_rule_test:
      - {alertname: IsingdRestarting, eval_time: 10m}
      - alertname: IsingdRestarting
        eval_time: 16m
        exp_alerts:
          - exp_labels: {instance: a, job: isingd, severity: warning}
            exp_annotations:
              summary: isingd on a keeps restarting
              description: Look for an input that crashes it, or for kills by the memory limit.

  - interval: 1m
    input_series:
      - {series: 'isingd_queue_oldest_age_seconds{instance="a"}', values: 0+60x60}
    alert_rule_test:
      - {alertname: IsingdBacklog, eval_time: 25m}
      - alertname: IsingdBacklog
        eval_time: 35m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: isingd on a is falling behind
              description: An input has waited over 15 minutes for its turn. Add workers or memory.

  - interval: 1m
    input_series:
      - {series: 'isingd_images_total{instance="a",outcome="done"}', values: 0+100x60}
      - {series: 'isingd_images_total{instance="a",outcome="failed"}', values: 0+1x30 80+50x29}
    alert_rule_test:
      - {alertname: IsingdImagesFailing, eval_time: 30m}
      - alertname: IsingdImagesFailing
        eval_time: 50m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: isingd on a fails over a tenth of its images
              description: isingd_failures_total has the causes, and the log names the files.

  - interval: 1m
    input_series:
      - {series: 'isingd_images_total{instance="a",outcome="dropped"}', values: 0 5x20 10+10x30}
    alert_rule_test:
      - {alertname: IsingdDroppingFrames, eval_time: 19m}
      - alertname: IsingdDroppingFrames
        eval_time: 45m
        exp_alerts:
          - exp_labels: {instance: a, outcome: dropped, severity: warning}
            exp_annotations:
              summary: isingd on a drops live frames
              description: Frames come faster than they are solved or read.

  - interval: 1m
    input_series:
      - {series: 'isingd_model_last_reload_successful{instance="a"}', values: 1x10 0x20}
    alert_rule_test:
      - {alertname: IsingdModelReloadFailed, eval_time: 15m}
      - alertname: IsingdModelReloadFailed
        eval_time: 22m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: isingd on a cannot load its model file
              description: The last good model is still in use, but a restart would fail. The log has the cause.

  - interval: 1m
    input_series:
      - {series: 'isingd_record_saved{instance="a"}', values: 1x10 0x30}
    alert_rule_test:
      - {alertname: IsingdRecordNotSaved, eval_time: 20m}
      - alertname: IsingdRecordNotSaved
        eval_time: 30m
        exp_alerts:
          - exp_labels: {instance: a, severity: warning}
            exp_annotations:
              summary: isingd on a cannot save its record of finished work
              description: A restart would redo that work. Check the disk of the state folder.

  - interval: 1m
    input_series:
      - {series: 'isingd_foreground_ratio_count{instance="a"}', values: 0+10x300}
      - {series: 'isingd_foreground_ratio_sum{instance="a"}', values: 0+9x200 1802+2x99}
    alert_rule_test:
      - {alertname: IsingdInputDrift, eval_time: 200m}
      - alertname: IsingdInputDrift
        eval_time: 270m
        exp_alerts:
          - exp_labels: {instance: a, severity: info}
            exp_annotations:
              summary: isingd on a gets different pictures than before
              description: The share of white in the masks has moved by over a quarter. Check the lighting or the scanner.
