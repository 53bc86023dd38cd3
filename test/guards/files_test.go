package guards

// fileGuards keep a misread file from widening access.
var fileGuards = []guard{}
