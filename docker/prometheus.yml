# Prometheus's settings for one box. docs/operating.md says how to make the token.
rule_files:
  - pipeglass.rules.yml

scrape_configs:
  - job_name: pipeglass
    scrape_interval: 15s
    # With a certificate on the gateway, add "scheme: https". Behind docker/nginx.conf, add
    # "metrics_path: /pipeglass/metrics".
    authorization:
      # It holds a token with the scope status. A relative path is beside this file.
      credentials_file: pipeglass.token
    static_configs:
      - targets: ["127.0.0.1:8420"]
