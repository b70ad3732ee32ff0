// Package soak holds the long tests of 'isingd watch'. They run only on Linux
// and only when asked for, by 'make soak'.
package soak
