# Every replica reports the same figures from the database, so those rules take the max and fire once.
groups:
  - name: qidsbot
    rules:
      - alert: QidsbotDown
        expr: absent(up{job="qidsbot"} == 1)
        for: 1m
        labels: {severity: page}
        annotations:
          summary: No replica answers, so no alert goes out. Start the service, and tell the care teams.

      - alert: QidsbotReplicaDown
        expr: up{job="qidsbot"} == 0 and on (job) max by (job) (up) == 1
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: One replica is down, and the others are doing its work. Read its log.

      - alert: QidsbotUnhealthy
        expr: qidsbot_healthy == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: A job, the outbox or the database is stuck. /healthz says which.

      - alert: QidsbotAlertNotSent
        expr: max by (job) (qidsbot_outbox_oldest_seconds{priority="alert"}) > 120
        labels: {severity: page}
        annotations:
          summary: An alert has waited two minutes to be sent. Telephone the care team.

      - alert: QidsbotAlertUnacknowledged
        # Three levels at the default wait. Set it to the time that your longest ladder takes.
        expr: max by (job) (qidsbot_oldest_open_alert_seconds) > 45 * 60
        labels: {severity: page}
        annotations:
          summary: Nobody has acknowledged an alert in 45 minutes. Telephone the care team.

      - alert: QidsbotTeamUnreachable
        expr: max by (job) (qidsbot_unreachable_teams) > 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: A team has patients and nobody to alert. `qidsbot doctor` names it.

      - alert: QidsbotUpdateFailed
        # The series begins with its first failure, which increase() alone would miss.
        expr: >-
          increase(qidsbot_updates_total{outcome="failed"}[10m]) > 0
          or (qidsbot_updates_total{outcome="failed"} > 0 unless qidsbot_updates_total{outcome="failed"} offset 10m)
        labels: {severity: page}
        annotations:
          summary: A tap or message could not be handled, and it may have been a risk answer. Read the log.

      - alert: QidsbotSweepFailing
        expr: increase(qidsbot_sweep_failures_total[10m]) > 0
        labels: {severity: ticket}
        annotations:
          summary: A prompt, reminder or escalation failed and is being tried again. Read the log.

      - alert: QidsbotPromptsLate
        expr: max by (job) (qidsbot_outbox_oldest_seconds{priority="prompt"}) > 2 * 3600
        labels: {severity: ticket}
        annotations:
          summary: Prompts are two hours late. Spread the patients' check-in times.

      - alert: QidsbotRestarting
        expr: changes(process_start_time_seconds{job="qidsbot"}[15m]) > 2
        labels: {severity: ticket}
        annotations:
          summary: A replica keeps restarting. Read its log.
