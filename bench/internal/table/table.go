// Package table prints the benchmarks' Markdown tables.
package table

import (
	"fmt"
	"strings"
	"time"
)

// Head starts a table.
func Head(columns ...string) {
	Row(columns...)
	fmt.Println(strings.Repeat("| --- ", len(columns)) + "|")
}

// Row prints one row.
func Row(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

// Number shows three significant digits, or more if they come before the point.
func Number(x float64) string {
	if x >= 100 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

// Duration shows a time in milliseconds or seconds.
func Duration(d time.Duration) string {
	if d < time.Second {
		return Number(d.Seconds()*1e3) + " ms"
	}
	return Number(d.Seconds()) + " s"
}

// Ratio shows how many times a is b.
func Ratio[T time.Duration | float64](a, b T) string { return Number(float64(a)/float64(b)) + "×" }

// Percent shows a share with so many decimals.
func Percent(share float64, decimals int) string { return fmt.Sprintf("%.*f%%", decimals, 100*share) }
