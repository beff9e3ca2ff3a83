package sockets

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/coredns-dss/dss/internal/lifecycle"
)

const (
	// Closings gather in the socket and are read together: waking for each costs
	// more than reading it. After a full batch we stop listening for a while, and
	// the kernel then does no work for us either.
	gatherTime = 250 * time.Millisecond
	readTime   = 5 * time.Millisecond
	fullBatch  = 100
	restTime   = 750 * time.Millisecond
	// datagramSize is the most that the kernel puts in one.
	datagramSize = 32 << 10

	requestLen = 56 // struct inet_diag_req_v2
	// The multicast groups SKNLGRP_INET_TCP_DESTROY and SKNLGRP_INET6_TCP_DESTROY.
	closingIPv4, closingIPv6 = 1, 3
)

// sendingStates are those in which a connection may have data to send. A server closes its end megabytes before the last is sent.
const sendingStates = 1<<unix.BPF_TCP_ESTABLISHED | 1<<unix.BPF_TCP_CLOSE_WAIT | 1<<unix.BPF_TCP_FIN_WAIT1 | 1<<unix.BPF_TCP_CLOSING | 1<<unix.BPF_TCP_LAST_ACK

// listOpen calls found for each open connection to the ports.
func listOpen(ports []uint16, found func(Connection)) error {
	return listAll(ports, sendingStates, parsing(found))
}

// HasListener reports whether any socket accepts connections on a port.
func HasListener(port uint16) (has bool, err error) {
	err = listAll([]uint16{port}, 1<<unix.BPF_TCP_LISTEN, func(message []byte) { has = has || len(message) >= attributesAt })
	return has, err
}

func parsing(found func(Connection)) func(message []byte) {
	return func(message []byte) {
		if c, ok := parse(message); ok {
			found(c)
		}
	}
}

func listAll(ports []uint16, states uint32, found func(message []byte)) error {
	conn, err := netlink.Dial(unix.NETLINK_SOCK_DIAG, &netlink.Config{MessageBufferSize: datagramSize})
	if err != nil {
		return fmt.Errorf("cannot ask the kernel (sock_diag): %w", err)
	}
	defer conn.Close()
	for _, port := range ports {
		for _, family := range []byte{unix.AF_INET, unix.AF_INET6} {
			if err := list(conn, family, port, states, found); err != nil {
				return fmt.Errorf("cannot list the connections (sock_diag): %w", err)
			}
		}
	}
	return nil
}

func list(conn *netlink.Conn, family byte, port uint16, states uint32, found func(message []byte)) error {
	request := make([]byte, requestLen)
	request[0] = family
	request[1] = unix.IPPROTO_TCP
	request[2] = 1 << (infoAttribute - 1)
	binary.NativeEndian.PutUint32(request[4:], states)
	binary.BigEndian.PutUint16(request[8:], port)
	header := netlink.Header{Type: unix.SOCK_DIAG_BY_FAMILY, Flags: netlink.Request | netlink.Dump}
	if _, err := conn.Send(netlink.Message{Header: header, Data: request}); err != nil {
		return err
	}
	return readReply(conn, found)
}

// watchClosing calls found for a sample of the connections to the ports as they
// close, until the context ends. So it sees those too short for a listing.
func watchClosing(ctx context.Context, ports []uint16, found func(Connection)) error {
	conn, err := netlink.Dial(unix.NETLINK_SOCK_DIAG, &netlink.Config{MessageBufferSize: datagramSize})
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	filter, err := portFilter(ports)
	if err != nil {
		return err
	}
	// Those that do not fit in the socket are lost, as a sample's may be.
	err = errors.Join(conn.SetBPF(filter), conn.SetOption(netlink.NoENOBUFS, true))
	for err == nil && ctx.Err() == nil {
		err = takeClosings(ctx, conn, func(c Connection) {
			c.IsClosed = true
			found(c)
		})
		lifecycle.Sleep(ctx, restTime)
	}
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// takeClosings listens until it has had a full batch.
func takeClosings(ctx context.Context, conn *netlink.Conn, found func(Connection)) error {
	err := errors.Join(conn.JoinGroup(closingIPv4), conn.JoinGroup(closingIPv6))
	for err == nil {
		err = receive(conn, 1, time.Time{}, found)
		if err != nil {
			break
		}
		lifecycle.Sleep(ctx, gatherTime)
		err = receive(conn, fullBatch, time.Now().Add(readTime), found)
		if err == nil {
			return errors.Join(conn.LeaveGroup(closingIPv4), conn.LeaveGroup(closingIPv6))
		}
		if errors.Is(err, os.ErrDeadlineExceeded) {
			err = nil
		}
	}
	return err
}

func receive(conn *netlink.Conn, datagrams int, deadline time.Time, found func(Connection)) error {
	if err := conn.SetReadDeadline(deadline); err != nil {
		return err
	}
	for range datagrams {
		if err := readReply(conn, parsing(found)); err != nil {
			return err
		}
	}
	return nil
}

// readReply reads one datagram, or all of a listing.
func readReply(conn *netlink.Conn, found func(message []byte)) error {
	for message, err := range conn.ReceiveIter() {
		if err != nil {
			return err
		}
		found(message.Data)
	}
	return nil
}

func portFilter(ports []uint16) ([]bpf.RawInstruction, error) {
	program := []bpf.Instruction{bpf.LoadAbsolute{Off: unix.NLMSG_HDRLEN + localPortAt, Size: 2}}
	for _, port := range ports {
		program = append(program, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(port), SkipFalse: 1}, bpf.RetConstant{Val: datagramSize})
	}
	return bpf.Assemble(append(program, bpf.RetConstant{Val: 0}))
}
