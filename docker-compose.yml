x-hardened: &hardened
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  restart: unless-stopped

x-pixelgate: &pixelgate
  <<: *hardened
  build: .
  volumes: [images:/app/data]
  mem_limit: 2g
  pids_limit: 512
  # Longer than a job may wait and run, so that a drain can finish.
  stop_grace_period: 75s

x-settings: &settings # Ports are published on loopback alone. Before you widen that, set keys: they are then required.
  PIXELGATE_ALLOW_ANONYMOUS: 'true'
  PIXELGATE_API_KEYS: ${PIXELGATE_API_KEYS:-}
  PIXELGATE_RATE_LIMIT: ${PIXELGATE_RATE_LIMIT:-}
  PIXELGATE_STORE: ${PIXELGATE_STORE:-}
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_REGION:
  AWS_ENDPOINT_URL:

x-replica: &replica
  <<: *pixelgate
  profiles: [replicas]
  depends_on: [redis]
  environment:
    <<: *settings
    PIXELGATE_REDIS_URL: redis://redis:6379
    PIXELGATE_TRUSTED_PROXIES: '1'
    PIXELGATE_DRAIN_DELAY_MS: '3000'

services:
  pixelgate:
    <<: *pixelgate
    ports: [127.0.0.1:8080:8080]
    environment: *settings

  replica-1: *replica
  replica-2: *replica
  haproxy:
    <<: *hardened
    profiles: [replicas]
    image: haproxy:3.0-alpine
    ports: [127.0.0.1:8081:8080]
    volumes: [./deploy/haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro]
    depends_on: [replica-1, replica-2]
  redis:
    <<: *hardened
    profiles: [replicas]
    image: redis:7-alpine
    user: redis
    command: [redis-server, --save, '']

  prometheus:
    <<: *hardened
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    ports: [127.0.0.1:9090:9090]
    volumes: [./deploy/monitoring:/etc/prometheus:ro, metrics:/prometheus]

volumes:
  images:
  metrics:
