package guards

const (
	sitePackage   = "internal/site"
	daemonPackage = "internal/daemon"

	// The tests of identity and of upgrades need nginx and Caddy.
	identityTests = "AProgramLearnsWhoIsVisiting"
	upgradeTests  = "ProxiesRefuseUpgrades"
	formTests     = "OnlyTheButtonUsesAPersonsLink"
)

// siteGuards protect web sites and the AuthZEN endpoint.
var siteGuards = []guard{
	// Tickets and passes.
	{"site: a ticket works once", "internal/passes/passes.go",
		"table.Delete(tx, rowOf(ticket).id)", "", daemonPackage, formTests},
	{"site: a ticket is no pass", "internal/passes/passes.go",
		"r.kind != kind || ", "", "node", "ATicketWorksOnceAndBriefly"},
	{"site: tickets and passes expire", "internal/passes/passes.go",
		" || r.expires <= now.Unix()", "", "node", "ATicketWorksOnceAndBriefly"},
	{"site: strangers leave room for others", "internal/passes/passes.go",
		" || !known && kept >= limits.StrangerPasses", "", "internal/passes", "StrangersLeaveRoom"},
	{"site: a link from an owner is checked", "internal/site/address.go",
		"origin.MatchString(site) && ", "site != \"\" && ", sitePackage, "Addresses"},
	{"site: scripts cannot read the cookie", "internal/site/enter.go",
		"HttpOnly: true, ", "", daemonPackage, "TheAuthEndpoint"},
	{"site: a preview does not use a link", "internal/site/enter.go",
		"strings.Contains(r.URL.RawQuery, formParameter) || ", "", daemonPackage, formTests},
	{"site: a prefetch does not use a link", "internal/site/enter.go",
		" || isPrefetch(r.Header)", "", daemonPackage, formTests},
	{"site: another site cannot send the form", "internal/site/enter.go",
		"new(http.CrossOriginProtection).Check(r) != nil", "false", daemonPackage, formTests},
	{"site: the form cannot be framed", "internal/site/enter.go",
		"; frame-ancestors 'none'", "", daemonPackage, formTests},

	// Visits.
	{"site: a refusal is not served", "internal/site/guard.go",
		"err == nil && !decision.Granted", "false", daemonPackage, "TheAuthEndpoint"},
	{"site: a ticket allows only reading", "internal/site/guard.go",
		"method != http.MethodGet && method != http.MethodHead", "false", daemonPackage, "ASiteIsGuarded"},
	{"site: a proxy names one path", "internal/site/guard.go",
		"len(uri) != 1", "len(uri) == 0", daemonPackage, "TheAuthEndpoint"},
	{"site: an encoded slash is refused", "internal/site/path.go",
		"encodedSlash.MatchString(raw) || ", "", sitePackage, "ReadPath"},
	{"site: the part before a detour is decided", "internal/site/path.go",
		"names = append(names, literal)", "", sitePackage, "ReadPath"},
	{"site: a folder's index is decided", "internal/site/path.go",
		"names = append(names, path.Join(folder, indexFile))", "", sitePackage, "ReadPath"},
	{"site: a file that stands in is decided", "node/internal/ticket/visit.go",
		"entry.Names = append(entry.Names, name)", "", daemonPackage, "ASiteIsGuarded"},
	{"site: one browser is one person", "node/internal/ticket/visit.go",
		" && (held == nil || grant.Visitor == held[0].Visitor)", "", "node", "AVisitNeedsItsOwnAgreement"},
	{"site: an agreement covers only its data", "node/internal/ticket/visit.go",
		"!pass.Data.Covers(d.Data) || ", "", "node", "AVisitNeedsItsOwnAgreement"},
	{"site: no folder is listed", "internal/site/files.go",
		"http.FileServerFS(unlisted{files})", "http.FileServerFS(files)", sitePackage, "FileServerListsNoFolder"},

	// Who is visiting.
	{"site: a forged identity is refused", "internal/site/headers.go",
		"slices.ContainsFunc(names, identityName.MatchString)", "names == nil", daemonPackage, identityTests},
	{"site: any spelling is a forgery", "internal/site/headers.go",
		"tacnode[^a-z0-9]", "tacnode-", daemonPackage, identityTests},
	{"site: a visitor cannot have a proxy drop the identity", "internal/site/headers.go",
		`elements(header, "X-Forwarded-Connection")`, "[]string{}", daemonPackage, identityTests},
	{"site: the middleware removes forgeries", "internal/site/guard.go",
		"sanitize(r)", "", daemonPackage, identityTests},

	// Answers that last.
	{"site: a proxy refuses upgrades", "internal/site/headers.go",
		`upgrade != "" && !allowed`, "false && allowed", daemonPackage, upgradeTests},
	{"site: the middleware does not upgrade to h2c", "internal/site/headers.go",
		`r.Header.Del("Upgrade")`, "", daemonPackage, "TheMiddlewareEnds"},
	{"site: a WebSocket ends with its grant", "internal/site/watch.go",
		"_ = v.conn.Close()", "", sitePackage, "AHijackedConnection"},
	{"site: a WebSocket stays one person's", "internal/site/guard.go",
		" && again.Requester == decision.Requester", "", sitePackage, "AHijackedConnection"},
	{"site: half an answer does not look whole", "internal/site/watch.go",
		"panic(http.ErrAbortHandler)", "", sitePackage, "ALongAnswerIsCutOff"},

	// AuthZEN.
	{"authzen: an item replaces a default whole", "internal/daemon/authzen/request.go",
		`"subject"); fields != nil`, `"subject"); len(fields) > 1`, daemonPackage, "TestAuthZEN"},
	{"authzen: the asked action is decided", "internal/daemon/authzen/evaluate.go",
		"tacnode.Action(q.Action)", "tacnode.ActionRead", daemonPackage, "TestAuthZEN"},
}
