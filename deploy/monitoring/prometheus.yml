global:
  scrape_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: pixelgate
    # Whichever of compose's services are running.
    dns_sd_configs:
      - { names: [pixelgate, replica-1, replica-2], type: A, port: 8080 }
