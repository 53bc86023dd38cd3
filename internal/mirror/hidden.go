package mirror

import "path"

// guardHidden leaves out new hidden names, such as .ssh or .git/hooks, where they would
// lie among the user's own files. In a folder that the mirror has made, that is only
// inside a hidden folder that the user has added to.
func (u *update) guardHidden(p planner, steps []step) {
	var saved map[string]bool
	var folders folderSet
	occupied := map[string]bool{}
	for s := range pending(steps) {
		scope, hidden := outermostHidden(s.path)
		if !hidden || s.action == keep || s.found.Kind != Absent {
			continue
		}
		if !u.memory.made {
			scope = "."
		} else if found := p.seen[scope]; found == nil || found.Kind != Folder {
			continue
		}
		if saved == nil {
			saved, folders = u.savedOrKept(steps)
		}
		if _, known := occupied[scope]; !known {
			occupied[scope] = u.anyBelow(scope, func(at string, kind Kind) bool {
				if kind == Folder {
					return !u.memory.made && !folders.has(at)
				}
				return !saved[key(at)]
			})
		}
		if occupied[scope] && u.Following != nil {
			s.leaveOut(p.refusal("%s would be hidden among your own files: follow into an empty folder to get it", s.path))
		} else if occupied[scope] {
			s.leaveOut(p.refusal("%s would be hidden among your own files: use an empty folder, or allow overwriting (--overwrite)", s.path))
		}
	}
}

// savedOrKept returns the keys of the mirror's files, and its folders.
func (u *update) savedOrKept(steps []step) (map[string]bool, folderSet) {
	saved, folders := u.savedPaths(), folderSet{}
	for _, r := range u.memory.records {
		folders.add(r.folder())
	}
	for s := range pending(steps) {
		if s.action == keep && !s.users {
			saved[key(s.path)] = true
			folders.add(s.folder())
		}
	}
	return saved, folders
}

func outermostHidden(at string) (string, bool) {
	for above := range descent(at) {
		if isHidden(path.Base(above)) {
			return above, true
		}
	}
	return "", false
}
