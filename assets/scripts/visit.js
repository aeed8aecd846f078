// Remembers this browser's key, by which a reloaded page finds its work. `name` and `key` are arguments.
// Cookies ignore the port, so it goes into the name, for the sake of two servers on one machine.
const secure = location.protocol === "https:" ? "; Secure" : ""
document.cookie = `${name}-${location.port}=${key}; Path=/; Max-Age=604800; SameSite=Strict${secure}`
