package guards

// syncGuards keep a node from relying on a copy that is out of date.
var syncGuards = []guard{}
