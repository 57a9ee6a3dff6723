# The gateway with PostgreSQL and Redis. It needs Compose 2.23.1 or later.
#
#   printf 'INTERTIE_KEY=%s\nDB_PASSWORD=%s\n' $(openssl rand -hex 32) $(openssl rand -hex 32) > .env
#   docker compose up --build
#
# Add your sources at the end of this file, and their secrets to .env.

services:
  gateway:
    build: .
    restart: unless-stopped
    env_file: .env
    configs:
      - source: intertie
        target: /etc/intertie.toml
    ports:
      - "127.0.0.1:8000:8000" # for a TLS proxy on this host
    stop_grace_period: 15s
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - from urllib.request import urlopen; urlopen("http://127.0.0.1:8000/readyz")
      start_period: 30s
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_started

  postgres:
    image: postgres:17-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: intertie
      POSTGRES_PASSWORD: ${DB_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while it sets up a new database, it answers on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=intertie]
      interval: 2s
      retries: 30

  redis:
    image: redis:7-alpine
    restart: unless-stopped
    command: [redis-server, --save, "", --maxmemory, 256mb, --maxmemory-policy, allkeys-lru]

volumes:
  database:

configs:
  intertie:
    # With two dollar signs, Compose leaves a variable for the gateway to read.
    content: |
      [server]
      host = "0.0.0.0"
      database = "postgresql://intertie:$${DB_PASSWORD}@postgres/intertie"
      cache = "redis://redis:6379/0"

      [[api_keys]]
      name = "owner"
      key = "$${INTERTIE_KEY}"
      scopes = ["read", "operate", "pay", "admin"]
