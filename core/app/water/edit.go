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
	if err := n.file.Set("node", id, properties); err != nil {
		return err
	}
	n.followEdit(-1, properties)
	if n.parsed != &n.file.Network || hasAny(properties, "x", "y") {
		n.describe()
	}
	return nil
}

// SetLink changes some of a link's properties.
func (n *Network) SetLink(id string, properties Properties) error {
	if err := n.file.Set("link", id, properties); err != nil {
		return err
	}
	k, _ := n.file.LinkIndex(id)
	n.followEdit(k, properties)
	if n.parsed != &n.file.Network || hasAny(properties, "tail", "head") {
		n.describe()
	}
	return nil
}

// AddNode adds a junction, or the "type" of node given.
func (n *Network) AddNode(id string, properties Properties) error {
	return n.reshaped(n.file.Add("node", id, properties))
}

// AddLink adds a pipe, or the "type" of link given, from the node "tail" to the node "head".
func (n *Network) AddLink(id string, properties Properties) error {
	return n.reshaped(n.file.Add("link", id, properties))
}

// RemoveNode removes a node that no link, control or rule uses.
func (n *Network) RemoveNode(id string) error { return n.reshaped(n.file.Remove("node", id)) }

// RemoveLink removes a link that no control or rule uses.
func (n *Network) RemoveLink(id string) error { return n.reshaped(n.file.Remove("link", id)) }

// Pattern returns a pattern's multipliers.
func (n *Network) Pattern(id string) ([]float64, error) { return n.file.Pattern(id) }

// SetPattern makes or replaces a pattern, or with no multipliers removes it.
func (n *Network) SetPattern(id string, multipliers []float64) error {
	return n.reshaped(n.file.SetPattern(id, multipliers))
}

// Curve returns a curve's points.
func (n *Network) Curve(id string) (x, y []float64, err error) { return n.file.Curve(id) }

// SetCurve makes or replaces a curve, or with no points removes it.
func (n *Network) SetCurve(id string, x, y []float64) error {
	return n.reshaped(n.file.SetCurve(id, x, y))
}

// SetOptions sets some of the file's options, times and prices.
func (n *Network) SetOptions(options Properties) error {
	return n.reshaped(n.file.SetOptions(options))
}

// Section returns the text of a section, such as "CONTROLS".
func (n *Network) Section(name string) (string, error) { return n.file.Section(name) }

// SetSection replaces the text of a section.
func (n *Network) SetSection(name, content string) error {
	return n.reshaped(n.file.SetSection(name, content))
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

// reshaped follows an edit that may have changed any part of the network.
func (n *Network) reshaped(err error) error {
	if err != nil {
		return err
	}
	if w := n.kept.Load(); w != nil {
		w.solver, w.plan = nil, nil
	}
	n.describe()
	return nil
}

func hasAny(properties Properties, names ...string) bool {
	for _, name := range names {
		if _, found := properties[name]; found {
			return true
		}
	}
	return false
}
