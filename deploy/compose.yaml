# PostgreSQL, two replicas, and Caddy for TLS. See docs/deploy.md.
x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-replica: &replica
  <<: *service
  image: qidsbot
  env_file: .env
  environment:
    QIDSBOT_SECRET_KEY: ${QIDSBOT_SECRET_KEY:?Set it in deploy/.env}
    QIDSBOT_DATABASE_URL: postgresql://qidsbot:${POSTGRES_PASSWORD:?Set it in deploy/.env}@database/qidsbot
    QIDSBOT_TELEGRAM_MODE: ${QIDSBOT_TELEGRAM_MODE:-webhook}
    QIDSBOT_PUBLIC_URL: https://${DOMAIN:?Set it in deploy/.env}
    QIDSBOT_DATA_DIR: /data
    QIDSBOT_HTTP_HOST: 0.0.0.0
    QIDSBOT_HTTP_PORT: "8080"
    # Safe only while the replicas publish no port, so that every request from outside has been through Caddy.
    QIDSBOT_TRUSTED_PROXIES: "*"
  depends_on:
    database:
      condition: service_healthy
  networks: [web, storage]
  volumes: ["data:/data"]
  # Room for a few uploads of 100 MB.
  tmpfs: ["/tmp:size=512m,mode=1777"]
  read_only: true
  cap_drop: [ALL]
  init: true
  # Docker's own 10 seconds would cut the drain short.
  stop_grace_period: 30s

services:
  # Two names in place of a count, so that each can be restarted and scraped by itself.
  bot1:
    <<: *replica
    build:
      context: ..
      dockerfile: deploy/Dockerfile
  bot2: *replica

  database:
    <<: *service
    image: postgres:17
    environment:
      POSTGRES_USER: qidsbot
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set it in deploy/.env}
      POSTGRES_INITDB_ARGS: --data-checksums
    healthcheck:
      # Over TCP, since the server that sets up a new database answers on the socket and then stops.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=qidsbot]
      interval: 5s
      retries: 12
    networks: [storage]
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 256m

  proxy:
    <<: *service
    image: caddy:2
    environment:
      DOMAIN: ${DOMAIN:?Set it in deploy/.env}
      UPSTREAMS: bot1:8080 bot2:8080
    ports: ["80:80", "443:443"]
    networks: [web]
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]

networks:
  web:
  storage:
    internal: true

volumes:
  certificates:
  data:
  database:
