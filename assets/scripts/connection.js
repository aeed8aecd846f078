// A page without its server still looks alive, though no click does anything. This says so.
const banner = Object.assign(document.createElement("div"), { id: "disconnected", role: "alert" })
banner.textContent = "The connection to BPMM Explorer was lost. Check that it is still running, then reload this page."
document.body.append(banner)
