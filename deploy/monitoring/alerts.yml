groups:
  - name: pixelgate
    rules:
      - alert: PixelgateDown
        # A target is ours if it has given our metrics before, whatever its job is called.
        expr: >-
          (up == 0 and on (job, instance) max_over_time(pixelgate_workers[7d]))
          or up{job="pixelgate", optional!="true"} == 0
          or absent(pixelgate_workers)
        for: 2m
        labels: { severity: critical }
        annotations: { summary: A replica does not answer. }
      - alert: PixelgateStoreUnavailable
        expr: sum(rate(pixelgate_rejections_total{code="store_unavailable"}[5m])) > 0 or count(pixelgate_store_up == 0)
        for: 5m
        labels: { severity: critical }
        annotations: { summary: The store fails. The log has the cause. }
      - alert: PixelgateInternalErrors
        expr: sum(increase(pixelgate_rejections_total{code="internal"}[15m])) > 3
        labels: { severity: warning }
        annotations: { summary: Requests end in status 500. }
      - alert: PixelgateOverloaded
        expr: sum(rate(pixelgate_rejections_total{code="overloaded"}[5m])) > 0.01 * sum(rate(pixelgate_requests_total{route=~".*/v1/.*"}[5m]))
        for: 10m
        labels: { severity: warning }
        annotations: { summary: Over 1% of requests are turned away. Add replicas or memory. }
      - alert: PixelgateQueueSlow
        expr: histogram_quantile(0.95, sum by (le) (rate(pixelgate_stage_duration_seconds_bucket{stage="queue"}[5m]))) > 2.5
        for: 10m
        labels: { severity: warning }
        annotations: { summary: Jobs wait seconds for a worker. }
      - alert: PixelgateWorkersFailing
        expr: sum(increase(pixelgate_worker_restarts_total{reason=~"crashed|out_of_memory"}[15m])) > 5
        labels: { severity: warning }
        annotations: { summary: Uploads keep breaking workers. Someone may be probing the decoders. }
      - alert: PixelgateWebhooksFailing
        expr: sum(increase(pixelgate_webhook_attempts_total{result="failed"}[15m])) > 0 unless sum(increase(pixelgate_webhook_attempts_total{result="delivered"}[15m])) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: The webhook receiver takes nothing. Events wait in the store. }
      - alert: PixelgateReviewUnavailable
        expr: sum(rate(pixelgate_rejections_total{code="review_unavailable"}[5m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: The reviewer fails and uploads are refused. }
      - alert: PixelgateCodecDown
        expr: pixelgate_codec_up == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: A replica has no codec process. Its log has the cause. }
      - alert: PixelgateCodecRestarting
        expr: sum(increase(pixelgate_codec_restarts_total[15m])) > 2
        labels: { severity: warning }
        annotations: { summary: The codec process keeps being replaced. It may lack memory or be under attack. }
      - alert: PixelgateRedisUnavailable
        expr: pixelgate_redis_up == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: Redis fails or is read-only. Each replica counts requests alone. }
