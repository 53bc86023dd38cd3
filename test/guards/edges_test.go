package guards

// edgeGuards keep a change of edges from widening access unsaid.
var edgeGuards = []guard{}
