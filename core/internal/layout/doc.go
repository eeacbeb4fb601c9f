// Package layout has no code of its own. Its tests hold the rest to the rules of docs/architecture.md.
package layout
