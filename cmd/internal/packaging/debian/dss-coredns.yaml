# Goes on from the list of contents that build.sh writes.
# There is no Corefile: `dssctl init` writes one, and overwrites nothing.
  - {dst: /etc/dss, type: dir, file_info: {mode: 0o755}}
  - {src: cmd/internal/packaging/debian/dss-coredns.service, dst: /lib/systemd/system/dss-coredns.service, file_info: {mode: 0o644}}
  - {src: cmd/internal/packaging/debian/grant-read, dst: /usr/libexec/dss-coredns/grant-read, file_info: {mode: 0o755}}
  - {src: cmd/internal/packaging/debian/reload, dst: /usr/libexec/dss-coredns/reload, file_info: {mode: 0o755}}
  - {src: docs/alerts.yml, dst: /usr/share/dss-coredns/alerts.yml, file_info: {mode: 0o644}}
depends: [passwd]
recommends: [dssctl, ca-certificates]
conflicts: [coredns]
