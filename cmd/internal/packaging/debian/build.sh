#!/bin/sh
# Builds the three Debian packages of one architecture, for dist.sh.
set -eu
arch=$1
programs=$2
work=$3
here=$(dirname "$0")
maintainer='The DSS for CoreDNS authors <coredns-dss@users.noreply.github.com>'

# deb PACKAGE PROGRAM SUMMARY DESCRIPTION
deb() {
	gzip -9n >"$work/changelog.gz" <<EOF
$1 ($VERSION) unstable; urgency=medium

  * See docs/upgrading.md for how to upgrade.

 -- $maintainer  $(LC_ALL=C date -uR -d "@$SOURCE_DATE_EPOCH" 2>/dev/null || LC_ALL=C date -uR)
EOF
	printf '# Go programs carry their libraries.\n%s: statically-linked-binary\n' "$1" >"$work/overrides"
	# Debian tells a native package by a version without a hyphen.
	case $VERSION in
	*-*) changelog=changelog.Debian.gz ;;
	*) changelog=changelog.gz ;;
	esac
	{
		cat <<EOF
name: $1
arch: $arch
version: "$VERSION"
version_schema: none
section: net
priority: optional
maintainer: $maintainer
homepage: https://github.com/coredns-dss/dss
description: |-
  $3
  Dynamic Server Selection sends each client to a near mirror that has room.
  $4
umask: 0o022
contents:
  - {src: $programs/$2, dst: /usr/bin/$2}
  - {src: $work/manual, dst: /usr/share/doc/$1, type: tree}
  - {src: $here/copyright, dst: /usr/share/doc/$1/copyright, file_info: {mode: 0o644}}
  - {src: $work/changelog.gz, dst: /usr/share/doc/$1/$changelog}
  - {src: $work/overrides, dst: /usr/share/lintian/overrides/$1}
  - {src: $work/completions/$2.bash, dst: /usr/share/bash-completion/completions/$2}
EOF
		[ "$2" = coredns ] || cat <<EOF
  - {src: $work/completions/$2.zsh, dst: /usr/share/zsh/vendor-completions/_$2}
  - {src: $work/completions/$2.fish, dst: /usr/share/fish/vendor_completions.d/$2.fish}
EOF
		[ "$2" = dssctl ] || cat "$here/$1.yaml" - <<EOF
scripts: {postinstall: $here/postinst, preremove: $here/prerm, postremove: $here/postrm}
EOF
	} >"$work/nfpm.yaml"
	nfpm package --config "$work/nfpm.yaml" --packager deb --target "$DIST/$1_${VERSION}_$arch.deb"
}

deb dss-coredns coredns "CoreDNS with the plugins for Dynamic Server Selection" \
	"This is the name server, which can also be a site's resolver."
deb dss-load-agent load-agent "agent that reports a mirror's load to its name servers" \
	"This runs on each mirror, and sends signed DNS updates."
deb dssctl dssctl "tool to set up and check DSS zones, and to rank and drain mirrors" \
	"This is the operator's command."
