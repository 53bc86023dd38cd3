package guards

// keyGuards keep a change of key from widening access.
var keyGuards = []guard{}
