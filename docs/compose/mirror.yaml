# A mirror's agent. Copy this as compose.yaml beside load-agent.env and load-agent.key.
services:
  agent:
    image: localhost/dss-load-agent:latest
    restart: always
    # It must share the service's network to see its connections. If that has a
    # network of its own in this file, write: network_mode: service:NAME
    network_mode: host
    read_only: true
    cap_drop: [ALL]
    env_file: load-agent.env
    volumes:
      - ./load-agent.key:/etc/dss/load-agent.key:ro
