# The job may have any name. Every program has the series "up" and process_*, so
# isingd's are told by isingd_build_info. A target that has not answered for a day
# is known only by the job name isingd, or by the manifests' label "runs".
groups:
  - name: isingd
    rules:
      - alert: IsingdDown
        expr: |
          up{job="isingd"} == 0
          or up{runs="isingd"} == 0
          or up == 0 and on (job, instance, namespace, pod) last_over_time(isingd_build_info[1d])
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: isingd on {{ $labels.instance }} does not answer scrapes
          description: Check the service and its log. Exit status 2 means a wrong setting.

      - alert: IsingdNotReady
        expr: isingd_ready == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: isingd on {{ $labels.instance }} is not ready
          description: /readyz tells why. An input folder may be missing, or the NATS server.

      - alert: IsingdPaused
        expr: isingd_paused == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: isingd on {{ $labels.instance }} has paused its work
          description: It waits for room on a disk, for an output folder or for workers. Nothing is lost.

      - alert: IsingdRestarting
        expr: |
          changes(process_start_time_seconds{job="isingd"}[30m]) > 3
          or changes(process_start_time_seconds[30m]) > 3 and on (job, instance, namespace, pod) last_over_time(isingd_build_info[30m])
        labels: {severity: warning}
        annotations:
          summary: isingd on {{ $labels.instance }} keeps restarting
          description: Look for an input that crashes it, or for kills by the memory limit.

      - alert: IsingdBacklog
        expr: isingd_queue_oldest_age_seconds > 900
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: isingd on {{ $labels.instance }} is falling behind
          description: An input has waited over 15 minutes for its turn. Add workers or memory.

      - alert: IsingdImagesFailing
        expr: |
          sum without (outcome) (increase(isingd_images_total{outcome="failed"}[30m]))
            > 0.1 * sum without (outcome) (increase(isingd_images_total{outcome=~"done|failed"}[30m]))
          and sum without (outcome) (increase(isingd_images_total{outcome="failed"}[30m])) > 2
        labels: {severity: warning}
        annotations:
          summary: isingd on {{ $labels.instance }} fails over a tenth of its images
          description: isingd_failures_total has the causes, and the log names the files.

      - alert: IsingdDroppingFrames
        expr: rate(isingd_images_total{outcome="dropped"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: isingd on {{ $labels.instance }} drops live frames
          description: Frames come faster than they are solved or read.

      - alert: IsingdModelReloadFailed
        expr: isingd_model_last_reload_successful == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: isingd on {{ $labels.instance }} cannot load its model file
          description: The last good model is still in use, but a restart would fail. The log has the cause.

      - alert: IsingdRecordNotSaved
        expr: isingd_record_saved == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: isingd on {{ $labels.instance }} cannot save its record of finished work
          description: A restart would redo that work. Check the disk of the state folder.

      - alert: IsingdDroppingLogLines
        expr: increase(isingd_log_lines_dropped_total[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: isingd on {{ $labels.instance }} drops log lines
          description: Its stderr is read too slowly or not at all. Work goes on. Check what collects the log.

      - alert: IsingdInputDrift
        expr: |
          abs(
            rate(isingd_foreground_ratio_sum[1h]) / rate(isingd_foreground_ratio_count[1h])
            - rate(isingd_foreground_ratio_sum[1d] offset 1h) / rate(isingd_foreground_ratio_count[1d] offset 1h)
          ) > 0.25
          and increase(isingd_foreground_ratio_count[1h]) > 20
        for: 15m
        labels: {severity: info}
        annotations:
          summary: isingd on {{ $labels.instance }} gets different pictures than before
          description: The share of white in the masks has moved by over a quarter. Check the lighting or the scanner.
