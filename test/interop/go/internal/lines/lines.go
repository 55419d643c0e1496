// Package lines runs a test program that answers each JSON value on stdin with a line of JSON.
package lines

import (
	"encoding/json"
	"os"

	"ethwire.invalid/interop/internal/must"
)

// Answer returns when stdin ends.
func Answer[Question any](answer func(Question) any) {
	in, out := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for in.More() {
		var question Question
		must.OK(in.Decode(&question))
		must.OK(out.Encode(answer(question)))
	}
}
