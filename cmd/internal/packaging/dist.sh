#!/bin/sh
# Builds the archives, Debian packages and container images into $DIST. Run it with `make dist`.
set -eu
umask 022
here=cmd/internal/packaging
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$DIST"
rm -f "$DIST"/dss*_*.deb "$DIST"/dss*_*.tar* "$DIST/SHA256SUMS"
export CGO_ENABLED=0 VERSION="${VERSION#v}"
export SOURCE_DATE_EPOCH="${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}"

mkdir "$work/host" "$work/completions" "$work/manual"
GOBIN="$work/host" go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
go build -trimpath -o "$work/host/" ./cmd/dssctl ./cmd/load-agent "./$here/image"
for program in dssctl load-agent; do
	for shell in bash zsh fish; do
		"$work/host/$program" completion "$shell" >"$work/completions/$program.$shell"
	done
done
cp "$here/coredns.bash" "$work/completions/"
# In the repository's layout, so that the links hold.
tar -c README.md CONTRIBUTING.md docs zones plugin.cfg Corefile.example plugin/*/README.md plugin/*/Corefile.example |
	tar -x --no-same-permissions -C "$work/manual"
chmod -R u=rwX,go=rX "$work/manual" "$work/completions"

for platform in $PLATFORMS; do
	os=${platform%/*}
	arch=${platform#*/}
	name=dss_${VERSION}_${os}_$arch
	dir=$work/$name
	mkdir "$dir"
	cp -r LICENSE "$work/manual/." "$work/completions" "$dir/"
	GOOS=$os GOARCH=$arch go build -trimpath -ldflags "$LDFLAGS" -o "$dir/" ./cmd/dssctl ./cmd/load-agent
	if [ "$os" = linux ]; then
		GOOS=$os GOARCH=$arch go build -trimpath -ldflags "$LDFLAGS" -o "$dir/" ./cmd/coredns
		PATH="$work/host:$PATH" sh "$here/debian/build.sh" "$arch" "$dir" "$work"
		"$work/host/image" -arch "$arch" -version "$VERSION" -time "$SOURCE_DATE_EPOCH" -from "$dir" -to "$DIST"
	fi
	tar -czf "$DIST/$name.tar.gz" -C "$work" "$name"
done
cd "$DIST"
sha256sum -- dss*_*.deb dss*_*.tar* >SHA256SUMS
