# Cases for `promtool test rules`. A series has one value a minute.
rule_files: [../../deploy/monitoring/alerts.yml]
tests:
  - name: one replica of two dies, under any job name, beside a dead target of another program
    interval: 1m
    input_series:
      - { series: 'up{job="pods", instance="a"}', values: 1+0x20 }
      - { series: 'pixelgate_workers{job="pods", instance="a"}', values: 2+0x20 }
      - { series: 'up{job="pods", instance="b"}', values: 1+0x5 0+0x15 }
      - { series: 'pixelgate_workers{job="pods", instance="b"}', values: 2+0x5 stale }
      - { series: 'up{job="pods", instance="other"}', values: 0+0x20 }
    alert_rule_test:
      - { eval_time: 5m, alertname: PixelgateDown, exp_alerts: [] }
      - eval_time: 20m
        alertname: PixelgateDown
        exp_alerts:
          - exp_labels: { severity: critical, job: pods, instance: b }
            exp_annotations: &down { summary: A replica does not answer. }
  - name: a replica that was scaled away, or whose profile never ran, is not missed
    interval: 1m
    input_series:
      - { series: 'up{job="pixelgate", instance="a"}', values: 1+0x20 }
      - { series: 'pixelgate_workers{job="pixelgate", instance="a"}', values: 2+0x20 }
      - { series: 'up{job="pixelgate", instance="b"}', values: 1+0x5 stale }
      - { series: 'pixelgate_workers{job="pixelgate", instance="b"}', values: 2+0x5 stale }
      - { series: 'up{job="pixelgate", instance="c", optional="true"}', values: 0+0x20 }
    alert_rule_test:
      - { eval_time: 20m, alertname: PixelgateDown, exp_alerts: [] }
  - name: there is no replica at all
    interval: 1m
    alert_rule_test:
      - eval_time: 5m
        alertname: PixelgateDown
        exp_alerts: [{ exp_labels: { severity: critical }, exp_annotations: *down }]
  - name: the store is down while nobody uploads
    interval: 1m
    input_series:
      - { series: 'pixelgate_store_up{instance="a"}', values: 0+0x20 }
    alert_rule_test:
      - eval_time: 10m
        alertname: PixelgateStoreUnavailable
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: The store fails. The log has the cause. }
