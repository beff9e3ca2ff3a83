package health

// Cause is the one reason for a record's state. All else that is said of it follows from that.
type Cause uint8

// The causes, the weightiest last.
const (
	Well        Cause = iota
	LeaseWaived       // its lease ended while no mirror could be reached, and its agent gets time to come back
	Behind            // its content is old
	HeldOut           // it works, but keeps failing
	Unproven          // it is new, and has not passed a check yet
	CheckFailed       // in a way that could be our fault
	LeaseEnded
	Broken     // it refuses or answers wrongly, and no agent says that it is up
	LeftSilent // a pool's member whose lease has ended
	SaidDown   // by its agent, or by the zone file
	Stopped    // a pool's member whose agent has said so
	DrainedInName
	DrainedInZone
	DrainedInFile
)

// State is up, down or drained.
type State string

// The states.
const (
	StateUp      State = "up"
	StateDown    State = "down"
	StateDrained State = "drained"
)

// standing is what the rules make of a cause.
type standing uint8

const (
	up      standing = iota
	doubted          // the fault could be ours
	atFault          // it is the mirror's, though nobody has said DOWN
	out
)

var causes = [...]struct {
	state    State
	standing standing
	text     string // empty where the agent or the check has the word
}{
	Well:          {StateUp, up, ""},
	LeaseWaived:   {StateUp, up, "the lease expired while no mirror could be reached"},
	Behind:        {StateUp, up, ""},
	HeldOut:       {StateDown, doubted, ""},
	Unproven:      {StateDown, doubted, "it has not passed a check yet"},
	CheckFailed:   {StateDown, doubted, ""},
	LeaseEnded:    {StateDown, doubted, "the lease expired"},
	Broken:        {StateDown, atFault, ""},
	LeftSilent:    {StateDown, doubted, "it left the pool: the lease expired"},
	SaidDown:      {StateDown, out, ""},
	Stopped:       {StateDown, out, "it left the pool: its agent stopped"},
	DrainedInName: {StateDrained, out, "drained by an admin"},
	DrainedInZone: {StateDrained, out, "drained by an admin, in the whole zone"},
	DrainedInFile: {StateDrained, out, "drained in the zone file"},
}

// Agent is what is heard from a record's agent.
type Agent uint8

// How an agent can stand.
const (
	NoAgent   Agent = iota
	Unheard         // a key has a grant, and has never reported
	Reporting       // its lease is running
	Expired
	Kept // its lease has ended, and on_expiry is keep
)
