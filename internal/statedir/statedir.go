// Package statedir lets a package or an image say where the server can write.
package statedir

// Variable is the one in the environment that has the directory.
const Variable = "DSS_STATE_DIRECTORY"
