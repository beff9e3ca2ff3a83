# Goes on from the list of contents that dist.sh writes.
  - {src: cmd/internal/packaging/dss-load-agent.service, dst: /lib/systemd/system/dss-load-agent.service}
  - {src: cmd/internal/packaging/load-agent.env, dst: /etc/dss/load-agent.env, type: config|noreplace}
