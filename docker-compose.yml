x-hardened: &hardened
  read_only: true
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  restart: unless-stopped

x-image: &image
  <<: *hardened
  build: .
  # The service works out its memory budget from its own limit, and its codec spends it. So the two have the same.
  mem_limit: 2g
  pids_limit: 512

x-codec: &codec
  <<: *image
  command: [node, bin/pixelgate.cjs, codec]
  network_mode: none
  environment:
    PIXELGATE_CODEC_SOCKET: /run/pixelgate/codec.sock
  healthcheck:
    test: [CMD, node, -e, 'net.connect(process.env.PIXELGATE_CODEC_SOCKET).end()']

x-pixelgate: &pixelgate
  <<: *image
  # Longer than the slowest request, so that a drain can finish.
  stop_grace_period: 240s

x-settings: &settings
  PIXELGATE_CODEC_SOCKET: /run/pixelgate/codec.sock
  # Ports are published on loopback alone. Before you widen that, set keys: they are then required.
  PIXELGATE_ALLOW_ANONYMOUS: ${PIXELGATE_ALLOW_ANONYMOUS:-true}
  # The rest come from the shell or from .env. Keep presets, watermarks and fonts in ./local, and name them as local/NAME.
  LOG_LEVEL:
  PIXELGATE_MAX_UPLOAD_BYTES:
  PIXELGATE_MAX_SIDE:
  PIXELGATE_MAX_PIXELS:
  PIXELGATE_MAX_FRAMES:
  PIXELGATE_MAX_TOTAL_PIXELS:
  PIXELGATE_JOB_MEMORY_BYTES:
  PIXELGATE_TOTAL_MEMORY_BYTES:
  PIXELGATE_JOB_TIMEOUT_MS:
  PIXELGATE_UPLOAD_TIMEOUT_MS:
  PIXELGATE_WORKERS:
  PIXELGATE_MAX_QUEUE:
  PIXELGATE_INPUT_FORMATS:
  PIXELGATE_EXTRA_FORMATS:
  PIXELGATE_OUTPUT_FORMATS:
  PIXELGATE_ALLOW_RECOVER:
  PIXELGATE_NATIVE_ENCODERS:
  PIXELGATE_RESET_LIBVIPS:
  PIXELGATE_API_KEYS:
  PIXELGATE_RATE_LIMIT:
  PIXELGATE_READ_RATE_LIMIT:
  PIXELGATE_TRUSTED_PROXIES:
  PIXELGATE_CORS_ORIGINS:
  PIXELGATE_SOURCE_ORIGINS:
  PIXELGATE_PUBLIC_RENDITIONS:
  PIXELGATE_PUBLIC_WIDTHS:
  PIXELGATE_ROUND_PUBLIC_WIDTHS:
  PIXELGATE_SIGNING_KEYS:
  PIXELGATE_PUBLIC_URL:
  PIXELGATE_PLAYGROUND:
  PIXELGATE_STORE:
  PIXELGATE_S3_PATH_STYLE:
  PIXELGATE_PRESETS:
  PIXELGATE_WATERMARKS:
  PIXELGATE_FONTS:
  PIXELGATE_MAX_RENDERS:
  PIXELGATE_MAX_RENDER_BYTES:
  PIXELGATE_STORE_TIMEOUT_MS:
  PIXELGATE_SWEEP_AFTER_MS:
  PIXELGATE_RESUMABLE_QUOTA_BYTES:
  PIXELGATE_RESUMABLE_OWNER_QUOTA_BYTES:
  PIXELGATE_RESUMABLE_EXPIRY_MS:
  PIXELGATE_WEBHOOK_URL:
  PIXELGATE_WEBHOOK_SECRET:
  PIXELGATE_WEBHOOK_TIMEOUT_MS:
  PIXELGATE_REVIEW_URL:
  PIXELGATE_REVIEW_TIMEOUT_MS:
  PIXELGATE_REDIS_URL:
  PIXELGATE_KEEP_ALIVE_TIMEOUT_MS:
  PIXELGATE_DRAIN_DELAY_MS:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_REGION:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:
  AWS_ENDPOINT_URL_S3:
  AWS_USE_DUALSTACK_ENDPOINT:
  OTEL_EXPORTER_OTLP_ENDPOINT:
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT:
  OTEL_EXPORTER_OTLP_PROTOCOL:
  OTEL_EXPORTER_OTLP_HEADERS:
  OTEL_SERVICE_NAME:
  OTEL_RESOURCE_ATTRIBUTES:
  OTEL_TRACES_SAMPLER:
  OTEL_TRACES_SAMPLER_ARG:
  OTEL_SDK_DISABLED:

x-replica: &replica
  <<: *pixelgate
  profiles: [replicas]
  environment:
    <<: *settings
    PIXELGATE_REDIS_URL: ${PIXELGATE_REDIS_URL:-redis://redis:6379}
    PIXELGATE_TRUSTED_PROXIES: '1'
    PIXELGATE_DRAIN_DELAY_MS: ${PIXELGATE_DRAIN_DELAY_MS:-3000}

services:
  pixelgate:
    <<: *pixelgate
    ports: [127.0.0.1:8080:8080]
    environment: *settings
    volumes: [images:/app/data, ./local:/app/local:ro, socket:/run/pixelgate]
    depends_on: [codec]
  codec:
    <<: *codec
    volumes: [socket:/run/pixelgate]

  replica-1:
    <<: *replica
    volumes: [images:/app/data, ./local:/app/local:ro, socket-1:/run/pixelgate]
    depends_on: [redis, codec-1]
  codec-1:
    <<: *codec
    profiles: [replicas]
    volumes: [socket-1:/run/pixelgate]
  replica-2:
    <<: *replica
    volumes: [images:/app/data, ./local:/app/local:ro, socket-2:/run/pixelgate]
    depends_on: [redis, codec-2]
  codec-2:
    <<: *codec
    profiles: [replicas]
    volumes: [socket-2:/run/pixelgate]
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
  socket:
  socket-1:
  socket-2:
