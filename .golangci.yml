version: "2"
linters:
  enable: [bodyclose, depguard, errorlint, gocognit, nolintlint, revive, unconvert, unparam, usestdlibvars, wastedassign]
  settings:
    gocognit:
      min-complexity: 32
    depguard:
      rules:
        libraries-stay-free-of-coredns:
          files: ["**/plugin/pkg/**", "**/cmd/dssctl/**", "**/cmd/load-agent/**", "**/cmd/internal/**", "${base-path}/internal/**"]
          deny:
            - {pkg: github.com/coredns/, desc: it brings global flags and much code}
            - {pkg: github.com/coredns-dss/dss/plugin/internal, desc: imports point from the plugins to plugin/pkg}
            - {pkg: github.com/coredns-dss/dss/plugin/dss, desc: imports point from the plugins to plugin/pkg}
            - {pkg: github.com/coredns-dss/dss/plugin/fastpath, desc: imports point from the plugins to plugin/pkg}
            - {pkg: github.com/coredns-dss/dss/plugin/shard, desc: imports point from the plugins to plugin/pkg}
            - {pkg: github.com/coredns-dss/dss/plugin/autottl, desc: imports point from the plugins to plugin/pkg}
        the-lookup-stays-free-of-coredns:
          files: ["**/plugin/dss/internal/authority/**"]
          deny:
            - {pkg: github.com/coredns/, desc: it answers from the wire too}
  exclusions:
    presets: [std-error-handling]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt]
