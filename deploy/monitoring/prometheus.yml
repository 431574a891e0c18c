global:
  scrape_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: pixelgate
    # These are not discovered through DNS, where a container that has died would vanish without being missed.
    static_configs:
      - targets: [pixelgate:8080]
      # Only the profile `replicas` runs these, so they are missed only once they have been seen.
      - targets: [replica-1:8080, replica-2:8080]
        labels: { optional: 'true' }
