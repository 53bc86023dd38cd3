package guards

// networkGuards keep contacts private and reachable.
var networkGuards = []guard{}
