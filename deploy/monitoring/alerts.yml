groups:
  - name: pixelgate
    rules:
      - alert: PixelgateDown
        expr: up{job="pixelgate"} == 0 or absent(up{job="pixelgate"})
        for: 2m
        labels: { severity: critical }
        annotations: { summary: A replica does not answer. }
      - alert: PixelgateStoreUnavailable
        expr: sum(rate(pixelgate_rejections_total{code="store_unavailable"}[5m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: The store fails. The request log has the cause. }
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
