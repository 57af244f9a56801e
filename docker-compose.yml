# RISKBUDGET_API_KEYS=NAME:KEY docker compose up --build --scale worker=4
name: riskbudget

x-riskbudget: &riskbudget
  build:
    context: .
    dockerfile: docker/Dockerfile
  restart: unless-stopped
  init: true
  stop_grace_period: 15s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *riskbudget
    command: ["serve", "--host", "0.0.0.0", "--workers", "0"]
    environment:
      RISKBUDGET_REDIS_URL: redis://redis:6379/0
      RISKBUDGET_API_KEYS: ${RISKBUDGET_API_KEYS:?set it to NAME:KEY}
      RISKBUDGET_WEBHOOK_HOSTS: ${RISKBUDGET_WEBHOOK_HOSTS:-}
      RISKBUDGET_WEBHOOK_SECRET: ${RISKBUDGET_WEBHOOK_SECRET:-}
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
    environment:
      RISKBUDGET_REDIS_URL: redis://redis:6379/0
    deploy:
      replicas: 2

  # It has no password, so it publishes no port.
  redis:
    image: redis:7-alpine
    command:
      ["redis-server", "--appendonly", "yes", "--appendfsync", "always", "--save", "",
       "--maxmemory", "2gb", "--maxmemory-policy", "noeviction"]
    restart: unless-stopped
    volumes:
      - jobs:/data
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 30

volumes:
  jobs:
