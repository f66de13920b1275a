x-environment: &environment
  FIRMTWIN_REDIS: redis://redis:6379
  FIRMTWIN_HOST: 0.0.0.0
  FIRMTWIN_PORT: "8000"
  # Only the orchestrator is published, and only on loopback. Set a token before you widen that.
  FIRMTWIN_PRIVATE_NETWORK: "true"
  FIRMTWIN_TOKEN: ${FIRMTWIN_TOKEN:-}
  FIRMTWIN_READ_TOKEN: ${FIRMTWIN_READ_TOKEN:-}
  FIRMTWIN_FIRM_TOKENS: ${FIRMTWIN_FIRM_TOKENS:-}
  FIRMTWIN_MODEL_SECONDS: ${FIRMTWIN_MODEL_SECONDS:-}

x-service: &service
  # The orchestrator's entry builds the one image. It is in no registry, so it is never pulled.
  image: ${FIRMTWIN_IMAGE:-firmtwin:local}
  pull_policy: never
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - import urllib.request as r; r.build_opener(r.ProxyHandler({})).open("http://127.0.0.1:8000/readyz", timeout=3)
    interval: 10s
    timeout: 5s
    retries: 3
    start_period: 60s

x-agent: &agent
  <<: *service
  volumes:
    - snapshots:/data

services:
  redis:
    image: redis:7.4-alpine
    command: >-
      redis-server --appendonly yes --appendfsync always --save ""
      --maxmemory ${FIRMTWIN_STORE_MEMORY:-2gb}
    restart: unless-stopped
    volumes:
      - store:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      retries: 60

  orchestrator:
    <<: *service
    build: .
    command: ["firmtwin", "serve", "orchestrator"]
    environment:
      <<: *environment
      FIRMTWIN_URL: ${FIRMTWIN_URL:-http://orchestrator:8000}
      FIRMTWIN_ALLOWED_HOSTS: ${FIRMTWIN_ALLOWED_HOSTS:-}
      FIRMTWIN_START: duopoly
      FIRMTWIN_EXPECTED_AGENTS: '["agent-1", "agent-2", "agent-3"]'
    ports:
      - "127.0.0.1:${FIRMTWIN_PORT:-8000}:8000"

  market:
    <<: *service
    command: ["firmtwin", "serve", "market"]
    environment:
      <<: *environment
      FIRMTWIN_URL: http://market:8000

  agent-1:
    <<: *agent
    command: ["firmtwin", "serve", "agent", "--name", "agent-1"]
    environment:
      <<: *environment
      FIRMTWIN_URL: http://agent-1:8000

  agent-2:
    <<: *agent
    command: ["firmtwin", "serve", "agent", "--name", "agent-2"]
    environment:
      <<: *environment
      FIRMTWIN_URL: http://agent-2:8000

  agent-3:
    <<: *agent
    command: ["firmtwin", "serve", "agent", "--name", "agent-3"]
    environment:
      <<: *environment
      FIRMTWIN_URL: http://agent-3:8000

  # More agents, each named after its container:
  #   docker compose --profile more up -d --scale extra-agent=4
  extra-agent:
    <<: *agent
    profiles: ["more"]
    command: ["firmtwin", "serve", "agent"]
    environment: *environment

volumes:
  store:
  snapshots:
