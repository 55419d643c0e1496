// Package bench lets the benchmark runner take samples from a Go program.
package bench

import (
	"bufio"
	"fmt"
	"os"
	"strconv"
	"time"

	"ethwire.invalid/interop/internal/must"
)

// Serve reads a number of milliseconds from each line of stdin, and prints that sample's figure.
func Serve(sample func(time.Duration) float64) {
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		ms := must.Get(strconv.ParseFloat(lines.Text(), 64))
		fmt.Println(sample(time.Duration(ms * float64(time.Millisecond))))
	}
}

// Rate repeats work, which returns how many units it did, and gives units a second.
func Rate(budget time.Duration, work func() float64) float64 {
	start, units := time.Now(), 0.0
	for units == 0 || time.Since(start) < budget {
		units += work()
	}
	return units / time.Since(start).Seconds()
}
