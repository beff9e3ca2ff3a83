// Package limit has the bounds that several parts must agree on.
package limit

// RecordsPerName is how many DSS records a name may have. They still fit one TCP reply.
const RecordsPerName = 1000
