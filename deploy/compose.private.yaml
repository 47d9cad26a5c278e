# On top of compose.yaml, to keep the dashboard private. See docs/deploy.md.
x-replica: &replica
  environment:
    QIDSBOT_PATIENT_URL: https://${DOMAIN}
    QIDSBOT_PUBLIC_URL: https://${STAFF_DOMAIN:?Set it in deploy/.env}
    # Telegram could not reach a webhook there.
    QIDSBOT_TELEGRAM_MODE: ${QIDSBOT_TELEGRAM_MODE:-polling}

services:
  bot1: *replica
  bot2: *replica
  proxy:
    environment:
      STAFF_DOMAIN: ${STAFF_DOMAIN:?Set it in deploy/.env}
      STAFF_NETWORKS: ${STAFF_NETWORKS:?Set it in deploy/.env}
    volumes: ["./Caddyfile.private:/etc/caddy/Caddyfile:ro"]
