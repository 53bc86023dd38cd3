// Package browser tests the web page in Chromium, against the built tacnode
// program. It is a module of its own, so that tacnode does not depend on chromedp.
//
// Run it with `make browser-test`.
package browser
