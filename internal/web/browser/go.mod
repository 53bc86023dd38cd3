module github.com/tacnode/tacnode/internal/web/browser

go 1.26.8

require (
	github.com/chromedp/cdproto v0.160.1
	github.com/chromedp/chromedp v0.24.0
	github.com/tacnode/tacnode v0.0.0
)

require github.com/go-json-experiment/json v1.27.2 // indirect

replace github.com/tacnode/tacnode => ../../..
