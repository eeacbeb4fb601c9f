package water

import (
	"bufio"

	"nlpnet/core/internal/format/text"
)

// Properties describe a node, a link or the options by name, in the file's units; docs/water-reference.md lists them.
// A value is a float64, an int, a string, a bool, or nil for none. An edit that fails changes nothing.
type Properties = map[string]any

// Node returns a node's properties.
func (n *Network) Node(id string) (Properties, error) { return n.file.Get("node", id) }

// Link returns a link's properties.
func (n *Network) Link(id string) (Properties, error) { return n.file.Get("link", id) }

// SetNode changes some of a node's properties.
func (n *Network) SetNode(id string, properties Properties) error {
	return n.edited(n.file.Set("node", id, properties), hasAny(properties, "x", "y"))
}

// SetLink changes some of a link's properties.
func (n *Network) SetLink(id string, properties Properties) error {
	return n.edited(n.file.Set("link", id, properties), hasAny(properties, "tail", "head", "type", "status"))
}

// AddNode adds a junction, or the "type" of node given.
func (n *Network) AddNode(id string, properties Properties) error {
	return n.edited(n.file.Add("node", id, properties), true)
}

// AddLink adds a pipe, or the "type" of link given, from the node "tail" to the node "head".
func (n *Network) AddLink(id string, properties Properties) error {
	return n.edited(n.file.Add("link", id, properties), true)
}

// RemoveNode removes a node that no link, control or rule uses.
func (n *Network) RemoveNode(id string) error { return n.edited(n.file.Remove("node", id), true) }

// RemoveLink removes a link that no control or rule uses.
func (n *Network) RemoveLink(id string) error { return n.edited(n.file.Remove("link", id), true) }

// Pattern returns a pattern's multipliers.
func (n *Network) Pattern(id string) ([]float64, error) { return n.file.Pattern(id) }

// SetPattern makes or replaces a pattern, or with no multipliers removes it.
func (n *Network) SetPattern(id string, multipliers []float64) error {
	return n.edited(n.file.SetPattern(id, multipliers), true)
}

// Curve returns a curve's points.
func (n *Network) Curve(id string) (x, y []float64, err error) { return n.file.Curve(id) }

// SetCurve makes or replaces a curve, or with no points removes it.
func (n *Network) SetCurve(id string, x, y []float64) error {
	return n.edited(n.file.SetCurve(id, x, y), true)
}

// SetOptions sets some of the file's options, times and prices.
func (n *Network) SetOptions(options Properties) error {
	return n.edited(n.file.SetOptions(options), true)
}

// Section returns the text of a section, such as "CONTROLS".
func (n *Network) Section(name string) (string, error) { return n.file.Section(name) }

// SetSection replaces the text of a section.
func (n *Network) SetSection(name, content string) error {
	return n.edited(n.file.SetSection(name, content), true)
}

// Bytes returns the network as an input file, with all of the original that was not changed.
func (n *Network) Bytes() []byte { return n.file.Bytes() }

// Write saves Bytes to a file, or on any failure leaves it as it was.
func (n *Network) Write(path string) error {
	return text.WriteAtomic(path, func(out *bufio.Writer) error {
		_, err := out.Write(n.Bytes())
		return err
	})
}

// edited follows an edit, which may have changed what the exported fields describe.
func (n *Network) edited(err error, reshaped bool) error {
	if err == nil && (reshaped || n.parsed != &n.file.Network) {
		n.describe()
	}
	return err
}

func hasAny(properties Properties, names ...string) bool {
	for _, name := range names {
		if _, found := properties[name]; found {
			return true
		}
	}
	return false
}
