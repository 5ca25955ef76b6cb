// Package guards tests that rules hold against a user who names other people's rows, on every way to read and write.
package guards
