//go:build cgo

package source

const hasCgo = true
