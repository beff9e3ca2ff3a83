#!/bin/sh
# Builds the archives and Debian packages into dist/. Run it with `make dist`.
set -eu
here=cmd/internal/packaging
work=dist/work
rm -rf dist
mkdir -p "$work/host" "$work/completions"
export CGO_ENABLED=0 VERSION="${VERSION#v}"

GOBIN="$PWD/$work/host" go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
go build -trimpath -o "$work/host/" ./cmd/dssctl ./cmd/load-agent
for program in dssctl load-agent; do
	for shell in bash zsh fish; do
		"$work/host/$program" completion "$shell" >"$work/completions/$program.$shell"
	done
done
cp "$here/coredns.bash" "$work/completions/"

# deb PACKAGE PROGRAM ARCH DESCRIPTION
deb() {
	{
		cat <<EOF
name: $1
arch: $3
version: "$VERSION"
version_schema: none
section: net
maintainer: The DSS for CoreDNS authors
homepage: https://github.com/coredns-dss/dss
description: $4
contents:
  - {src: $dir/$2, dst: /usr/bin/$2}
  - {src: LICENSE, dst: /usr/share/doc/$1/copyright}
  - {src: $work/completions/$2.bash, dst: /usr/share/bash-completion/completions/$2}
EOF
		[ "$2" = coredns ] || cat <<EOF
  - {src: $work/completions/$2.zsh, dst: /usr/share/zsh/vendor-completions/_$2}
  - {src: $work/completions/$2.fish, dst: /usr/share/fish/vendor_completions.d/$2.fish}
EOF
		[ "$2" = dssctl ] || cat "$here/$1.yaml" - <<EOF
scripts: {postinstall: $here/postinst, preremove: $here/prerm}
EOF
	} >"$work/nfpm.yaml"
	"$work/host/nfpm" package --config "$work/nfpm.yaml" --packager deb --target "dist/$1_${VERSION}_$3.deb"
}

for platform in linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64; do
	os=${platform%/*} arch=${platform#*/}
	name=dss_${VERSION}_${os}_$arch
	dir=$work/$name
	mkdir "$dir"
	cp -r LICENSE README.md CONTRIBUTING.md docs "$work/completions" "$dir/"
	GOOS=$os GOARCH=$arch go build -trimpath -ldflags "$LDFLAGS" -o "$dir/" ./cmd/dssctl ./cmd/load-agent
	if [ "$os" = linux ]; then
		GOOS=$os GOARCH=$arch go build -trimpath -ldflags "$LDFLAGS" -o "$dir/" ./cmd/coredns
		cp -r Corefile.example zones "$dir/"
		tar -c plugin/*/README.md plugin/*/Corefile.example | tar -x -C "$dir"
		deb dss-coredns coredns "$arch" "CoreDNS with the plugins for Dynamic Server Selection"
		deb dss-load-agent load-agent "$arch" "Reports a mirror's load to its name servers"
		deb dssctl dssctl "$arch" "Checks DSS zones, and ranks and drains mirrors"
	fi
	tar -czf "dist/$name.tar.gz" -C "$work" "$name"
done
rm -r "$work"
cd dist
sha256sum -- * >SHA256SUMS
