package guards

// siteGuards protect web sites and the AuthZEN endpoint.
var siteGuards = []guard{}
