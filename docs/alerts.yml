groups:
  - name: dss
    rules:
      - alert: DSSMirrorDown
        expr: coredns_dss_mirror_up == 0 and coredns_dss_mirror_drained == 0
        for: 2m
        annotations:
          summary: "{{ $labels.address }} of {{ $labels.name }} is down"
      - alert: DSSNoMirrorUp
        expr: max by (instance, name) (coredns_dss_mirror_up) == 0
        for: 1m
        annotations:
          summary: "{{ $labels.name }} has no mirror up, so dead ones are answered"
      # This one also fires while min_up keeps the mirror in.
      - alert: DSSAgentSilent
        expr: coredns_dss_mirror_report_age_seconds > 120 and coredns_dss_mirror_drained == 0
        annotations:
          summary: "The agent of {{ $labels.address }} has not reported for two minutes"
      - alert: DSSMirrorsSaturated
        expr: min by (instance, name) (coredns_dss_mirror_load and coredns_dss_mirror_up == 1) > 230
        for: 10m
        annotations:
          summary: "Every mirror of {{ $labels.name }} is over 90% load"
      - alert: DSSZoneStale
        expr: coredns_dss_zone_stale == 1
        for: 5m
        annotations:
          summary: "{{ $labels.file }} does not load; see the log or run dssctl check"
      - alert: DSSStoreFailing
        expr: increase(coredns_dss_store_errors_total[2m]) > 0
        for: 5m
        annotations:
          summary: "The state file or etcd of {{ $labels.zone }} is failing, so drains are refused"
