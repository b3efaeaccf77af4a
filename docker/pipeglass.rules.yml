# Alert rules for Prometheus. docs/operating.md says what each series means.
groups:
  - name: pipeglass
    rules:
      - alert: PipeglassDown
        expr: up{job="pipeglass"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer, or refuses the token"

      - alert: PipeglassWithoutPipeWire
        expr: pipeglass_pipewire_connected == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is not connected to PipeWire"

      # A program's sound and a publisher come and go by their nature.
      - alert: PipeglassSourceOffline
        expr: pipeglass_source_online{kind=~"camera|microphone", source!~"published-.*"} == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} on {{ $labels.instance }} is offline"
          description: "If it is gone for good, run: pipeglass source forget {{ $labels.source }}"

      - alert: PipeglassSourceFailing
        expr: pipeglass_source_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.source }} on {{ $labels.instance }} is plugged in, and has an error"

      - alert: PipeglassNotRecording
        expr: pipeglass_source_recording_failed == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "The disk of {{ $labels.instance }} does not take the recording of {{ $labels.source }}"

      - alert: PipeglassRelayDown
        expr: pipeglass_relays_down > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} relays of {{ $labels.instance }} are not live"

      - alert: PipeglassOverBudget
        expr: increase(pipeglass_budget_exceeded_total{budget!~"idle_.*"}[10m]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps refusing or dropping clients for its budget {{ $labels.budget }}"
