package guards

const requestPart = "node/internal/request"

// lookGuards keep a look, its previews and its addresses to what a request for the files would get.
var lookGuards = []guard{
	{"a look is decided again", requestPart + "/looks.go",
		"outdated := ls.isOutdated(result, decided)", "outdated := false", "node", "ALookFollowsTheRules"},
	{"a look shows nothing that waits for consent", requestPart + "/looks.go",
		"e.group == nil || e.hidden {", "e.group == nil {", "node", "ALookWaitsForConsent"},
	{"a look shows nothing that it was not logged for", requestPart + "/looks.go",
		"case !l.binds(e.group.Obligations):", "case false:", "node", "WhatALookWasNotLoggedFor"},
	{"what a look gains is logged before it is seen", requestPart + "/looklog.go",
		"if l.logged.files.has(version) {", "if true {", "node", "WhatALookGains"},
	{"a zip's names stay inside it", "node/internal/look/zip.go",
		"Name: a.namer.Give(", "Name: string(", "node", "AZipsNames"},
	{"a look is of use only to its requester", requestPart + "/looks.go",
		"l.in.Requester != id || ", "", requestPart, "ALookIsItsRequesters"},
	{"a requester has few looks", requestPart + "/looks.go",
		"own < limits.LooksPerPeer && ", "", "node", "LooksAreBounded"},
	{"a look's pages are of the requester's view", requestPart + "/lookpart.go",
		"(err != nil || g != nil) && ", "(g != nil || true) && ", "node", "ALookShowsNoTrace"},
	{"a file in a look stops with its grant", requestPart + "/lookpart.go",
		"if left < content.Length {", "if false {", "node", "AFileInALookStops"},
	{"a look stays within its name", "internal/browse/browse.go",
		"err == nil && !root.Covers(name)", "false", "node", "ALookShowsNoTrace"},
	{"a cover comes under no obligation", requestPart + "/lookopen.go",
		" && len(e.group.Obligations)+len(e.group.Consents) == 0", "", "node", "ACoverAgreesToNothing"},
	{"pixels are counted before decoding", "internal/preview/picture.go",
		"config.Width > limits.PicturePixels/config.Height", "false", "internal/preview", "WhatHasNoPreview"},
	{"a preview is of the hashed bytes", "internal/preview/preview.go",
		"!= string(file.SHA256)", `== ""`, "internal/preview", "APreviewIsOfTheHashedBytes"},
	{"a browser keeps nothing under retain", "internal/api/media.go",
		"!file.Retained && ", "", "internal/api", "MediaForABrowser"},
	{"a media address is one log-in's", "internal/web/media.go",
		"key.session != session || ", "", "internal/web", "AMediaKeyOpensOnly"},
}
