// The light and dark switch. The server is never told, so one visitor's choice cannot reach another.
const KEY = "bpmm-explorer-theme"
const MOON = "M20 14.5A8.5 8.5 0 0 1 9.5 4 8.5 8.5 0 1 0 20 14.5z"
const SUN = "M12 8a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM12 2v2m0 16v2M2 12h2m16 0h2M5 5l1.4 1.4m11.2 11.2L19 19M5 19l1.4-1.4M17.6 6.4 19 5"

// A browser may forbid storage. The switch then still works, until the page is closed.
function stored(scheme) {
  try {
    if (scheme) localStorage.setItem(KEY, scheme)
    return localStorage.getItem(KEY)
  } catch {
    return scheme
  }
}

// A colour, a palette, a column of colours or a glyph's {value}, with each colour replaced by its twin.
function swapped(value, twins) {
  if (typeof value === "string") return (twins.get(value.slice(0, 7)) ?? value.slice(0, 7)) + value.slice(7)
  if (Array.isArray(value)) return twins.get(JSON.stringify(value)) ?? value.map((one) => swapped(one, twins))
  return typeof value?.value === "string" ? { ...value, value: swapped(value.value, twins) } : value
}

const IS_COLOUR = /colou?r$|^palette$/

function recolour(part, name, twins) {
  const differs = (old, fresh) => JSON.stringify(fresh) !== JSON.stringify(old)
  if (name === "data") {
    const columns = Object.keys(part.data).filter((column) => IS_COLOUR.test(column))
    const pairs = columns.map((column) => [column, Array.from(part.data[column])])
    const changed = pairs.map(([column, old]) => [column, swapped(old, twins)]).filter(([, fresh], at) => differs(pairs[at][1], fresh))
    if (changed.length) part.setv({ data: { ...part.data, ...Object.fromEntries(changed) } }, { sync: false })
  } else if (IS_COLOUR.test(name)) {
    const old = part[name], fresh = swapped(old, twins)
    if (fresh !== old && differs(old, fresh)) part.setv({ [name]: fresh }, { sync: false })
  }
}

// A repaint alone leaves the old background in the canvas's outermost pixels.
function wipe(figure) {
  const layer = figure?.canvas_view.primary
  layer?.undo_transform((pen) => pen.clearRect(0, 0, layer.canvas.width, layer.canvas.height))
  figure?.request_repaint()
}

export function render({ model, view }) {
  const button = document.createElement("button"), figures = view.model.document
  button.innerHTML = `<svg viewBox="0 0 24 24" aria-hidden="true"><path/></svg>`
  button.ariaLabel = "Dark theme"
  const system = matchMedia("(prefers-color-scheme: dark)")
  let chosen = stored(), dark = false, twins

  const recolourAll = (parts) => {
    for (const part of parts) for (const name in part.properties) recolour(part, name, twins)
  }
  const show = () => {
    dark = chosen ? chosen === "dark" : system.matches
    const pairs = model.twins.map((pair) => (dark ? pair : pair.toReversed()))
    twins = new Map(pairs.map(([old, fresh]) => [Array.isArray(old) ? JSON.stringify(old) : old, fresh]))
    document.documentElement.dataset.scheme = dark ? "dark" : "light"
    button.ariaPressed = dark
    button.title = `Switch to the ${dark ? "light" : "dark"} theme`
    button.querySelector("path").setAttribute("d", dark ? SUN : MOON)
    recolourAll(figures.all_models)
    for (const part of figures.all_models) if (part.type === "Figure") wipe(Bokeh.index.find_one(part))
  }

  // Whatever the server sends later is in the light colours.
  figures.on_change((event) => {
    if (!dark || event.kind !== "ModelChanged") return
    recolour(event.model, event.attr, twins)
    for (const part of [event.value].flat()) if (part?.references) recolourAll(part.references())
  })
  button.addEventListener("click", () => {
    chosen = stored(dark ? "light" : "dark")
    show()
  })
  system.addEventListener("change", show)
  show()
  return button
}
