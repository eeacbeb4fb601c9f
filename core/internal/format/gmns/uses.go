package gmns

import (
	"slices"
	"strings"

	"nlpnet/core/internal/format/table"
)

// carUses are the names that files give to a car with only its driver.
var carUses = []string{"auto", "car", "sov"}

// readUses finds the trips' use, and every group that has it.
func (b *builder) readUses(sheet *table.Sheet) error {
	uses := append([]string{"all"}, carUses...)
	if b.options.Use != "" {
		uses = []string{"all", strings.ToLower(b.options.Use)}
	}
	b.use, b.isUse = uses[1], map[string]bool{}
	groupsOf := map[string][]string{}
	if sheet != nil {
		groups, err := table.FindHeader(sheet, [][]string{{"use_group"}, {"uses"}}, "use_group", "uses")
		if err == nil {
			err = each(groups, func(r *record) {
				group := strings.ToLower(r.required("use_group"))
				for _, use := range splitUses(r.text("uses")) {
					groupsOf[use] = append(groupsOf[use], group)
				}
			})
		}
		if err != nil {
			return err
		}
	}
	for k := 0; k < len(uses); k++ {
		if use := uses[k]; !b.isUse[use] {
			b.isUse[use], uses = true, append(uses, groupsOf[use]...)
		}
	}
	return nil
}

func splitUses(cell string) []string {
	uses := strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return r == ',' || r == ';' })
	for k, use := range uses {
		uses[k] = strings.TrimSpace(use)
	}
	return uses
}

// admits reports whether a cell of allowed_uses lets the trips through.
func (b *builder) admits(cell string) bool {
	return cell == "" || slices.ContainsFunc(splitUses(cell), func(use string) bool { return b.isUse[use] })
}
