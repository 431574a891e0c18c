services:
  pixelgate:
    build: .
    ports:
      - 127.0.0.1:8080:8080
    environment:
      # The port is published on loopback alone. Before you widen that, set keys: they are then required.
      PIXELGATE_ALLOW_ANONYMOUS: 'true'
      PIXELGATE_API_KEYS: ${PIXELGATE_API_KEYS:-}
    read_only: true
    cap_drop: [ALL]
    security_opt: [no-new-privileges:true]
    mem_limit: 2g
    pids_limit: 512
    # Longer than a job may run, so that a drain can finish.
    stop_grace_period: 40s
    restart: unless-stopped
