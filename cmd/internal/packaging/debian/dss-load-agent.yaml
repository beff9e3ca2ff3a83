# Goes on from the list of contents that build.sh writes.
# Any change to load-agent.env makes each upgrade stop and ask, since everyone has edited it.
  - {src: cmd/internal/packaging/debian/dss-load-agent.service, dst: /lib/systemd/system/dss-load-agent.service, file_info: {mode: 0o644}}
  - {src: cmd/internal/packaging/debian/load-agent.env, dst: /etc/dss/load-agent.env, type: config|noreplace, file_info: {mode: 0o644}}
recommends: [ca-certificates]
