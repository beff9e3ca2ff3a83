# Goes on from the list of contents that dist.sh writes.
  - {src: cmd/internal/packaging/dss-coredns.service, dst: /lib/systemd/system/dss-coredns.service}
  - {src: cmd/internal/packaging/Corefile, dst: /etc/dss/Corefile, type: config|noreplace}
  - {src: zones/db.example.com, dst: /etc/dss/db.example.com, type: config|noreplace}
depends: [passwd]
recommends: [dssctl, ca-certificates]
conflicts: [coredns]
