# RISKBUDGET_API_KEYS=NAME:KEY docker compose up --build --scale worker=4
name: riskbudget

x-riskbudget: &riskbudget
  build:
    context: .
    dockerfile: docker/Dockerfile
  restart: unless-stopped
  init: true
  # The service's own grace, and 10 s more in which to put its jobs back. The parts of a duration add up.
  stop_grace_period: ${RISKBUDGET_SHUTDOWN_GRACE_SECONDS:-5}s10s
  depends_on:
    redis:
      condition: service_healthy

# A variable with no value here is taken from the shell or from .env, and otherwise keeps its default.
x-settings: &settings
  RISKBUDGET_REDIS_URL: redis://redis:6379/0
  RISKBUDGET_LOG_LEVEL:
  RISKBUDGET_ALLOWED_HOSTS:
  RISKBUDGET_PATH_PREFIX:
  RISKBUDGET_WEBHOOK_TIMEOUT_SECONDS:
  RISKBUDGET_WEBHOOK_RETRY_SECONDS:
  RISKBUDGET_RETENTION_SECONDS:
  RISKBUDGET_LEASE_SECONDS:
  RISKBUDGET_SHUTDOWN_GRACE_SECONDS:
  RISKBUDGET_OVERRUN_SECONDS:
  RISKBUDGET_JOB_MEMORY_MB:
  RISKBUDGET_SIDE_PROCESSES:
  RISKBUDGET_SIDE_SECONDS:
  RISKBUDGET_MAX_BODY_BYTES:
  RISKBUDGET_MAX_UNPACKED_BYTES:
  RISKBUDGET_MAX_NESTING:
  RISKBUDGET_MAX_LIST_LENGTH:
  RISKBUDGET_MAX_MATRIX_CELLS:
  RISKBUDGET_MAX_OTHER_VALUES:
  RISKBUDGET_MAX_DENSE_ASSETS:
  RISKBUDGET_MAX_FACTOR_ASSETS:
  RISKBUDGET_MAX_FACTORS:
  RISKBUDGET_MAX_BUDGETS:
  RISKBUDGET_MAX_CHAINS:
  RISKBUDGET_MAX_STEPS:
  RISKBUDGET_MAX_TIME_LIMIT:
  RISKBUDGET_MAX_BATCH_PROBLEMS:
  RISKBUDGET_MAX_QUEUED_JOBS:
  RISKBUDGET_MAX_WAITING_REQUESTS:
  RISKBUDGET_MAX_WAITING_BYTES:
  RISKBUDGET_MAX_WAIT_SECONDS:

services:
  api:
    <<: *riskbudget
    command: ["serve", "--host", "0.0.0.0", "--workers", "0"]
    environment:
      <<: *settings
      RISKBUDGET_API_KEYS:  # without it the server refuses to start, and says so in its log
      RISKBUDGET_READ_ONLY_KEYS:
      RISKBUDGET_WEBHOOK_HOSTS:
      RISKBUDGET_WEBHOOK_SECRET:
      SSL_CERT_FILE:
    volumes:
      # The host's file of trusted authorities, at the same path. Without one, an empty file that nothing reads.
      - ${SSL_CERT_FILE:-/dev/null}:${SSL_CERT_FILE:-/run/unused}:ro
    ports:
      - "8000:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/healthz')"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *riskbudget
    command: ["worker", "--workers", "1"]
    environment: *settings
    deploy:
      replicas: 2

  # It has no password, so it publishes no port.
  redis:
    image: redis:7-alpine
    command:
      ["redis-server", "--appendonly", "yes", "--appendfsync", "always", "--save", "",
       "--maxmemory", "${REDIS_MAXMEMORY:-2gb}", "--maxmemory-policy", "noeviction"]
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 30

volumes:
  jobs:
