# elute on one host. It needs three secrets, and has no defaults for them:
#   for name in ELUTE_API_KEY POSTGRES_PASSWORD REDIS_PASSWORD; do echo "$name=$(openssl rand -hex 32)"; done > .env
#   docker compose up --build --detach --scale worker=2
# To upgrade, stop the old release first:
#   docker compose stop api worker scheduler && docker compose up --build --detach --scale worker=2
name: elute

x-elute: &elute
  build:
    context: .
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  init: true
  user: "10001:10001"
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["data:/data"]
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_started}
  environment: &environment
    ELUTE_DATABASE_URL: postgresql://elute:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/elute
    ELUTE_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    ELUTE_WORKERS: ${ELUTE_WORKERS:-2}
    ELUTE_HEARTBEAT_FILE: /tmp/heartbeat
  healthcheck:
    test: ["CMD", "sh", "-c", 'find "$$ELUTE_HEARTBEAT_FILE" -mmin -1 | grep -q .']
    start_period: 60s

services:
  api:
    <<: *elute
    command: ["elute", "api"]
    environment:
      <<: *environment
      ELUTE_API_KEY: ${ELUTE_API_KEY:?set it in .env}
    # Loopback, because keys travel in clear. Put a TLS proxy in front before opening it to the network.
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import os, urllib.request as r; r.urlopen(f"http://127.0.0.1:{os.getenv('ELUTE_PORT', 8000)}/readyz")
      start_period: 60s

  worker:
    <<: *elute
    command: ["elute", "worker"]
    stop_grace_period: 2m

  scheduler:
    <<: *elute
    command: ["elute", "scheduler"]

  redis: # It holds nothing that matters, so it has no volume.
    image: redis:7.4-alpine
    restart: unless-stopped
    user: redis
    command: ["redis-server", "--save", "", "--requirepass", "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: ["CMD", "redis-cli", "-e", "ping"]

  postgres:
    image: postgres:17-alpine
    restart: unless-stopped
    user: postgres
    environment:
      POSTGRES_USER: elute
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["catalogue:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "elute"]
      interval: 5s
      start_period: 60s

volumes:
  data:
  catalogue:
