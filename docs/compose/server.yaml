# The name server. Copy this as compose.yaml into the directory that `dssctl init` has filled.
services:
  coredns:
    image: localhost/dss-coredns:latest
    restart: always
    # With published ports, all queries can seem to come from one address, and so get one mirror.
    network_mode: host
    read_only: true
    cap_drop: [ALL]
    cap_add: [NET_BIND_SERVICE]
    volumes:
      - .:/etc/dss:ro
      - state:/var/lib/dss
volumes:
  state:
