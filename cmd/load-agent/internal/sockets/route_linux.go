package sockets

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// InterfaceOf returns the index of the interface by which a connection's packets leave. It sends nothing.
func InterfaceOf(local, remote netip.Addr) (int, error) {
	conn, err := netlink.Dial(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return 0, fmt.Errorf("cannot ask the kernel for routes: %w", err)
	}
	defer conn.Close()
	request, err := routeRequest(local, remote)
	if err != nil {
		return 0, err
	}
	replies, err := conn.Execute(netlink.Message{Header: netlink.Header{Type: unix.RTM_GETROUTE, Flags: netlink.Request}, Data: request})
	if err != nil {
		return 0, fmt.Errorf("cannot find the route to a client: %w", err)
	}
	for _, reply := range replies {
		if index := attribute(reply.Data[min(unix.SizeofRtMsg, len(reply.Data)):], unix.RTA_OIF); len(index) == 4 {
			return int(binary.NativeEndian.Uint32(index)), nil
		}
	}
	return 0, errors.New("the route to a client has no interface")
}

// routeRequest returns a struct rtmsg with its attributes. The source counts under policy routing.
func routeRequest(local, remote netip.Addr) ([]byte, error) {
	header := make([]byte, unix.SizeofRtMsg)
	header[0] = unix.AF_INET6
	if remote.Is4() {
		header[0] = unix.AF_INET
	}
	header[1] = byte(remote.BitLen())
	encoder := netlink.NewAttributeEncoder()
	encoder.Bytes(unix.RTA_DST, remote.AsSlice())
	if !local.IsUnspecified() && local.Is4() == remote.Is4() {
		header[2] = byte(local.BitLen())
		encoder.Bytes(unix.RTA_SRC, local.AsSlice())
	}
	attributes, err := encoder.Encode()
	return append(header, attributes...), err
}
