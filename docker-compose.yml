# cp .env.example .env && docker compose up
# Settings come from .env. What `environment` fixes below belongs to the containers, and wins over it.

x-part: &part
  build: .
  init: true
  restart: unless-stopped
  env_file: .env
  # Longer than SMTP_CLOSE_TIMEOUT, so that work in flight can finish.
  stop_grace_period: 35s
  depends_on:
    redis:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - node
      - -e
      - fetch('http://127.0.0.1:' + process.env.HTTP_PORT + '/readyz').then((r) => process.exit(+!r.ok))
    interval: 10s
    timeout: 5s
    retries: 3
    start_period: 30s

x-environment: &environment
  REDIS_URL: ${REDIS_URL:-redis://redis:6379}
  DEFAULT_RETENTION_DAYS: ${DEFAULT_RETENTION_DAYS:-7}
  PUBLIC_URL: ${PUBLIC_URL:-http://worker:8082}
  HTTP_HOST: 0.0.0.0
  LOG_DIR: 'off'
  # Secrets that .env does not set are made here on first start.
  SECRETS_DIR: /data/secrets
  LOCAL_STORAGE_PATH: /data/attachments

services:
  redis:
    image: redis:7.4-alpine
    command:
      [
        redis-server,
        --appendonly,
        'yes',
        --appendfsync,
        always,
        --maxmemory-policy,
        noeviction,
        --save,
        '',
        --auto-aof-rewrite-min-size,
        512mb,
        --rdbcompression,
        'no',
      ]
    restart: unless-stopped
    volumes:
      - redis:/data
    healthcheck:
      # redis-cli may succeed while Redis is still loading, so the answer is what counts.
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      timeout: 3s
      retries: 60

  ingress:
    <<: *part
    command: [ingress]
    environment:
      <<: *environment
      PORT: '2525'
      SMTP_HOST: ''
      HTTP_PORT: '8081'
    ports:
      - '${PORT:-25}:2525'

  # It publishes no port, so it takes --scale worker=3.
  worker:
    <<: *part
    command: [worker]
    environment:
      <<: *environment
      HTTP_PORT: '8082'
    volumes:
      - data:/data

  # Published on loopback alone. Put a proxy with TLS before it to reach it from elsewhere.
  console:
    <<: *part
    command: [console]
    environment:
      <<: *environment
      HTTP_PORT: '8080'
    ports:
      - '127.0.0.1:${HTTP_PORT:-8080}:8080'
    volumes:
      - data:/data

volumes:
  redis:
  data:
