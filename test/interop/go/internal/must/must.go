// Package must ends a test program at its first error.
package must

import (
	"fmt"
	"os"
)

// OK exits if err is not nil.
func OK(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// Get returns value, or exits if err is not nil.
func Get[T any](value T, err error) T {
	OK(err)
	return value
}

// Hold exits with the problem unless the condition holds.
func Hold(condition bool, problem string) {
	if !condition {
		OK(fmt.Errorf("wrong result: %s", problem))
	}
}
